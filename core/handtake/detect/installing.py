"""Finding and installing MediaPipe's hand models. They are their publisher's, so they are never part of the source."""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from handtake.detect.mediapipe_files import BODY, BODY_MODELS, LANDMARKS, LIGHT, PALMS, PEOPLE, RECROP
from handtake.errors import HandtakeError
from handtake.support.files import parsing, replacing
from handtake.support.progress import Progress, silent

WHEEL = "mediapipe==0.10.21"
ABOUT = (
    "MediaPipe's hand models (Google, Apache-2.0) are not installed. They find hands in colour pictures, and come "
    f"from the 36 MB wheel of {WHEEL}, through pip's package index."
)
LACKS_BODY = (
    "MediaPipe's body model is not among the installed ones. It finds hands that are blurred, small or touching, tells "
    "whose they are, and gives the arms and the head. To add it, run: handtake models install"
)
_SHA256 = {
    PALMS: "1b14e9422c6ad006cde6581a46c8b90dd573c07ab7f3934b5589e7cea3f89a54",
    LANDMARKS: "11c272b891e1a99ab034208e23937a8008388cf11ed2a9d776ed3d01d0ba00e3",
    LIGHT: "048edd3645c9bf7397d19a9f6e3a42957d6e414c9bea6598030a2e9b624156e6",
    PEOPLE: "9ba9dd3d42efaaba86b4ff0122b06f29c4122e756b329d89dca1e297fd8f866c",
    BODY: "e9a5c5cb17f736fafd4c2ec1da3b3d331d6edbe8a0d32395855aeb2cdfd64b9f",
    RECROP: "67d996ce96f9d36fe17d2693022c6da93168026ab2f028f9e2365398d8ac7d5d",
}
_IN_A_TASK = {PALMS: "hand_detector.tflite", LANDMARKS: "hand_landmarks_detector.tflite"}
_ANY_WHEEL = "--python-version=3.11", "--platform=manylinux_2_28_x86_64"  # the models are the same in all
_BUNDLED = Path(__file__).parent / "models"  # where the extension's build puts them
_MAX_BYTES = 64 << 20
_NOTICE = f"""{PALMS}, {LANDMARKS}, {LIGHT},
{PEOPLE}, {BODY} and {RECROP} are
MediaPipe's hand and body models, by Google and the MediaPipe Authors.
They are copied unchanged from the wheel of {WHEEL}, and are under the
Apache License, Version 2.0. LICENSE, beside this file, is that wheel's own copy of it.
"""
_MEND = f"Name a hand_landmarker.task, or the wheel of {WHEEL}."


def folder() -> Path:
    """Where they are installed to. HANDTAKE_MODELS names another place, and then no other is looked in."""
    if named := os.environ.get("HANDTAKE_MODELS"):
        return Path(named)
    usual = {"win32": ("LOCALAPPDATA", "AppData/Local"), "darwin": ("", "Library/Application Support")}
    variable, below_home = usual.get(sys.platform, ("XDG_DATA_HOME", ".local/share"))
    return Path(os.environ.get(variable) or Path("~", below_home).expanduser(), "handtake", "models")


def installed() -> Path | None:
    places = [folder()] if os.environ.get("HANDTAKE_MODELS") else [folder(), _BUNDLED]
    return next((place for place in places if all(os.path.isfile(place / name) for name in (PALMS, LANDMARKS))), None)  # noqa: PTH113


def has_body_models(folder: Path) -> bool:
    return all(os.path.isfile(folder / name) for name in BODY_MODELS)  # noqa: PTH113


def install_models(
    file: str | os.PathLike[str] | None = None, progress: Progress = silent, into: Path | None = None
) -> Path:
    """From a `hand_landmarker.task` or a mediapipe wheel. With no `file`, pip fetches the wheel."""
    into = into or folder()
    with tempfile.TemporaryDirectory() as scratch:
        models = _models_in(Path(file) if file else _fetched(Path(scratch), progress))
    return _written(models, into)


def bundle(into: Path) -> Path:
    """The published models with their licence, to pass on. They are fetched unless `into` has them whole already.

    The extension's build calls this, so it needs nothing but the standard library and pip.
    """
    whole = all((into / name).is_file() for name in (*_SHA256, "LICENSE"))
    if whole and all(_is_published(name, (into / name).read_bytes()) for name in _SHA256):
        return _written({"NOTICE": _NOTICE.encode()}, into)
    with tempfile.TemporaryDirectory() as scratch:
        files = _models_in(wheel := _fetched(Path(scratch), silent), published=True)
        with parsing(wheel, "MediaPipe's wheel", "Check pip's index."), zipfile.ZipFile(wheel) as archive:
            files["LICENSE"] = archive.read(f"{WHEEL.replace('==', '-')}.dist-info/LICENSE")
    return _written(files | {"NOTICE": _NOTICE.encode()}, into)


def remove() -> Path | None:
    """The folder that they were in, if they were."""
    files = [path for name in _SHA256 if (path := folder() / name).exists()]
    try:
        for path in files:
            path.unlink()
    except OSError as error:
        raise HandtakeError(f"{path} cannot be removed: {error.strerror}. Check its permissions.") from error
    return folder() if files else None


def _written(files: dict[str, bytes], into: Path) -> Path:
    for name, data in files.items():
        with replacing(into / name) as draft:
            draft.write_bytes(data)
    return into


def _fetched(scratch: Path, progress: Progress) -> Path:
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-input", "--no-deps", "--only-binary=:all:"]
    with (scratch / "log").open("w+", errors="replace") as log:
        process = subprocess.Popen([*command, *_ANY_WHEEL, "--dest", str(scratch), WHEEL], stdout=log, stderr=log)
        try:
            while process.poll() is None:
                progress(f"Fetching {WHEEL}", 0, 0)
                time.sleep(0.1)
        finally:
            process.kill()
            process.wait()
        log.seek(0)
        cause = (log.read().strip().splitlines() or ["it gave no reason"])[-1][:300]
    if wheel := next(scratch.glob("*.whl"), None):
        return wheel
    raise HandtakeError(
        f"pip could not fetch {WHEEL} ({cause}). Check the network and pip's index. Or download MediaPipe's "
        "hand_landmarker.task, and run: handtake models install hand_landmarker.task"
    )


def _models_in(path: Path, published: bool = False) -> dict[str, bytes]:
    """A wheel's must have the known hashes. A task has been published in several versions, so its are tried out."""
    models = {}
    with parsing(path, "a file with MediaPipe's hand models", _MEND), zipfile.ZipFile(path) as archive:
        members = {member.filename.rpartition("/")[2].lower(): member for member in archive.infolist()}
        is_task = _IN_A_TASK[LANDMARKS] in members and not published
        optional = () if published else BODY_MODELS
        for name in _IN_A_TASK if is_task else [name for name in _SHA256 if name in members or name not in optional]:
            member = members[_IN_A_TASK[name] if is_task else name]
            if member.file_size > _MAX_BYTES:
                raise ValueError(f"its {member.filename} is over {_MAX_BYTES >> 20} MB")
            models[name] = archive.read(member)
            if is_task:
                from handtake.detect.mediapipe_networks import check_model

                check_model(name, models[name])
            elif not _is_published(name, models[name]):
                raise ValueError(f"its {name} has another hash than the published one")
    return models


def _is_published(name: str, data: bytes) -> bool:
    return hashlib.sha256(data).hexdigest() == _SHA256[name]
