"""From a path to a clip."""

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from handtake.errors import HandtakeError
from handtake.footage import calibration as calibrations
from handtake.footage import pictures, stray, video
from handtake.footage.clip import Clip
from handtake.footage.folder import COLOR_NAMES, DEPTH_NAMES, read_folder
from handtake.footage.layout import cameras_in, clips_in
from handtake.footage.listing import entries_of
from handtake.footage.options import Options
from handtake.footage.several import SeveralClip
from handtake.footage.source import Source
from handtake.footage.stored import StoredClip
from handtake.support.arguments import public
from handtake.support.files import read_bytes
from handtake.support.progress import Progress, silent

_READERS = {".db3": "db3", ".bag": "bag", ".r3d": "record3d", ".mkv": "kinect"}
_READERS |= {suffix: "video" for suffix in video.SUFFIXES if suffix != ".mkv"}
_STARTS = {b"SQLite format 3\0": ".db3", b"#ROSBAG": ".bag", b"\x1a\x45\xdf\xa3": ".mkv"}  # for a file named otherwise
_SLOW_BYTES = 100 << 20  # a smaller file opens at once
_KINDS = "Give a .db3, .bag, .mkv or .r3d recording, a video, or a folder of pictures"


@public
def open_clip(
    path: str | os.PathLike[str],
    *,
    color: bool = True,
    calibration: str | os.PathLike[str] | None = None,
    camera: str | None = None,
    lens: float | Sequence[float] | str | None = None,
    depth_unit: float | None = None,
    fps: float | None = None,
    mirrored: bool = False,
    depth: bool = True,
    sync: str | Sequence[float] = "auto",
    calibration_unit: float | None = None,
    recording: str | None = None,
    progress: Progress = silent,
) -> Clip:
    """Open footage of any kind, or raise `HandtakeError`. The rest overrules what it says of itself.

    `calibration` is a file with its lens, and `camera` a name in that. `lens` is (fx, fy, cx, cy), (f, cx, cy) or
    f alone, in pixels, or such as "26mm" or "70deg".
    `depth_unit` is the metres in a stored value of 1. `mirrored` says that it holds mirror images.
    For several cameras, `sync` says how they are put in step, and `calibration_unit` is the metres in a length of 1.
    `recording` names one, in a session that holds several.
    """
    file = None if calibration is None else str(Path(calibration).absolute())
    lens = (lens,) if isinstance(lens, int | float) else lens
    camera = str(camera) if isinstance(camera, int) else camera
    options = Options(color, file, camera, lens, depth_unit, fps, mirrored, depth, sync, calibration_unit, recording)
    cameras = cameras_in(Path(path), recording)
    if len(cameras) > 1:
        return SeveralClip(Path(path), [open_source(each, progress) for each in cameras], options, progress)
    only = cameras[0] if cameras and cameras[0].is_file() else Path(path)
    return StoredClip(options.applied(open_source(only, progress)), options)


def open_source(path: Path, progress: Progress = silent) -> Source:
    if os.path.isdir(path):  # noqa: PTH112, as it does not raise for a name that is too long
        if inside := clips_in(path):
            if len(inside) == 1 and inside[0].is_file():
                return open_source(inside[0], progress)
            raise HandtakeError(f"{path} holds clips or cameras of its own. Give one of them, such as {inside[0]}.")
        if stray.is_scan(entries_of(path)):
            return stray.read(path, silent)
        above = path.absolute().parent
        if path.name.lower() in DEPTH_NAMES and any(name.endswith((".json", ".txt")) for name in entries_of(above)):
            return read_folder(above)
        return read_folder(path)
    start, suffix = read_bytes(path, 16, whole=False), path.suffix.lower()
    suffix = next((kind for mark, kind in _STARTS.items() if start.startswith(mark)), suffix)
    if suffix in _READERS:
        reader = import_module(f"handtake.footage.{_READERS[suffix]}")
        return reader.read(path, progress if path.stat().st_size > _SLOW_BYTES else silent)
    if suffix in (*pictures.SUFFIXES, *calibrations.SUFFIXES, ".txt"):
        folder = path.parent.parent if path.parent.name.lower() in (*DEPTH_NAMES, *COLOR_NAMES) else path.parent
        raise HandtakeError(f"{path} is one file of a clip at most. Give the clip's folder, such as {folder}.")
    try:
        return video.read(path, silent)  # FFmpeg goes by what a file holds
    except HandtakeError as error:
        raise HandtakeError(f"{path} is not footage of a known kind. {_KINDS}.") from error
