"""A clip kept as a folder: `depth/*.png`, perhaps `color/*.jpg`, and `intrinsic.json`."""

import re
import struct
import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from handtake.arrays import Array, kernel
from handtake.errors import HandtakeError, HandtakeWarning
from handtake.files import replacing
from handtake.footage.clip import FARTHEST, Clip, Frame
from handtake.footage.intrinsics import EXAMPLE, Intrinsics

MAX_FRAMES = 500_000
_LAYOUT = "A clip is a folder that holds depth/, with 16-bit PNG pictures, and intrinsic.json"
_COLOR_FOLDERS, _COLOR_SUFFIXES = ("color", "colour", "rgb"), (".jpg", ".jpeg", ".png")
_SOUND_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3", ".m4a")
_PNG_START, _PNG_END = b"\x89PNG\r\n\x1a\n", b"IEND"
_PROBES = 5  # if this many pictures at the start are all unfit, the clip is refused


class FolderClip(Clip):
    def __init__(self, path: Path, color: bool = True, calibration: Path | None = None) -> None:
        super().__init__()
        self.path = path
        self.options = {"color": color, "calibration": calibration and str(calibration.absolute())}
        entries = {entry.name.lower(): entry for entry in _listing(path)}
        if "depth" not in entries:
            cameras = sorted(entry for entry in entries.values() if (entry / "depth").is_dir())
            mend = f"Give one clip or camera, such as {cameras[0]}" if cameras else _LAYOUT
            mend = f"Give the folder above it, {path.absolute().parent}" if path.name.lower() == "depth" else mend
            raise HandtakeError(f"{path} has no depth folder. {mend}.")
        self._depths = _pictures(entries["depth"], (".png",))
        if not self._depths:
            raise HandtakeError(f"{entries['depth']} holds no PNG pictures. {_LAYOUT}.")
        if len(self._depths) > MAX_FRAMES:
            raise HandtakeError(f"{path} has over {MAX_FRAMES} frames, the limit. Split it into shorter clips.")
        lens = calibration or entries.get("intrinsic.json")
        if lens is None:
            raise HandtakeError(f"{path} has no intrinsic.json, so the lens is unknown. Add one like {EXAMPLE}")
        intrinsics = Intrinsics.read(lens)
        self.camera, self.fps, self._unit = intrinsics.camera, intrinsics.fps, 1 / intrinsics.depth_scale
        self.times = np.arange(len(self._depths)) / self.fps
        colors = next((entries[name] for name in _COLOR_FOLDERS if color and name in entries), None)
        self._colors = self._paired(colors) if colors and colors.is_dir() else {}
        self.has_color = bool(self._colors)
        self.sound = next((entry for entry in entries.values() if entry.suffix.lower() in _SOUND_SUFFIXES), None)
        self._probe()
        _warn_of_holes(self._depths)

    def _probe(self) -> None:
        errors = []
        for index in range(min(_PROBES, len(self))):
            try:
                self._read(index)
                return
            except HandtakeError as error:
                errors.append(error)
        raise errors[0]

    def _paired(self, folder: Path) -> dict[int, Path]:
        """Each frame's colour picture: in order if there are as many, else by name."""
        pictures = _pictures(folder, _COLOR_SUFFIXES)
        if len(pictures) == len(self._depths):
            return dict(enumerate(pictures))
        named = {picture.stem: picture for picture in pictures}
        pairs = {index: named[depth.stem] for index, depth in enumerate(self._depths) if depth.stem in named}
        if pictures and len(pairs) < len(self._depths):
            missing = f"{folder} has colour for {len(pairs)} of {len(self._depths)} frames. The rest use depth alone."
            warnings.warn(missing, HandtakeWarning, stacklevel=2)
        return pairs

    def _read(self, index: int) -> Frame:
        path, camera = self._depths[index], self.camera
        data = _bytes(path)
        if len(data) < 33 or not data.startswith(_PNG_START) or _PNG_END not in data[-4096:]:
            raise HandtakeError(f"{path} is not a whole PNG picture. Copy or export it again.")
        width, height, bits, kind = struct.unpack(">IIBB", data[16:26])
        if bits != 16 or kind != 0:
            raise HandtakeError(
                f"{path} is {bits}-bit {'grey' if kind == 0 else 'colour'}, which does not hold distances. "
                "Export the sensor's raw depth as 16-bit grey PNG."
            )
        if (width, height) != (camera.width, camera.height):
            raise HandtakeError(
                f"{path} is {width} by {height}, but the intrinsics are for {camera.width} by {camera.height}. "
                "Use the intrinsics of the depth pictures as they are stored."
            )
        raw = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYDEPTH)
        if raw is None:
            raise HandtakeError(f"{path} is damaged. Copy or export it again.")
        color = partial(self._read_color, index) if index in self._colors else None
        return Frame(index, float(self.times[index]), camera, _metres(raw, self._unit, FARTHEST), color)

    def _read_color(self, index: int) -> Array | None:
        try:
            picture = cv2.imdecode(np.frombuffer(_bytes(self._colors[index]), np.uint8), cv2.IMREAD_COLOR)
        except (HandtakeError, cv2.error):
            picture = None
        if picture is None:
            broken = self._colors.pop(index)
            warnings.warn(f"{broken} cannot be read, so frame {index} uses depth alone.", HandtakeWarning, stacklevel=2)
            return None
        size = self.camera.width, self.camera.height
        return picture if picture.shape[1::-1] == size else cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def write_folder(path: Path, frames: Iterable[Frame], fps: float) -> None:
    """Store frames as a clip, with depth in millimetres."""
    for number, frame in enumerate(frames):
        if number == 0:
            Intrinsics(frame.camera, 1000.0, fps).write(path / "intrinsic.json")
        pictures = {f"depth/{number:06}.png": np.round(frame.depth * 1000).astype(np.uint16)}
        if frame.color is not None:
            pictures[f"color/{number:06}.jpg"] = frame.color
        for name, picture in pictures.items():
            with replacing(path / name) as draft:
                draft.write_bytes(cv2.imencode(draft.suffix, picture)[1].tobytes())


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except FileNotFoundError as error:
        raise HandtakeError(f"{folder} does not exist. Check the path. {_LAYOUT}.") from error
    except NotADirectoryError as error:
        raise HandtakeError(f"{folder} is a file, not a folder. {_LAYOUT}.") from error
    except OSError as error:
        raise HandtakeError(f"{folder} cannot be read: {error.strerror}. Check its name and permissions.") from error


def _pictures(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """In the order that people count: 2.png before 10.png, and 1.25.png before 1.5.png."""

    def order(path: Path) -> list[str | float]:
        pieces = re.split(r"([0-9]+(?:\.[0-9]+)?)", path.stem.lower())
        return [(float(piece) if "." in piece else int(piece)) if k % 2 else piece for k, piece in enumerate(pieces)]

    return sorted((path for path in _listing(folder) if path.suffix.lower() in suffixes), key=order)


def _warn_of_holes(pictures: list[Path]) -> None:
    """Names that mostly count up by one are frame numbers. Others, such as timestamps, say nothing."""
    numbers = [re.fullmatch(r"\D*([0-9]{1,9})\D*", picture.stem) for picture in pictures]
    steps = np.diff([int(number[1]) for number in numbers if number])
    if all(numbers) and (steps > 1).any() and np.median(steps) == 1:
        warnings.warn(
            f"{pictures[0].parent} skips {(steps[steps > 1] - 1).sum()} of its frame numbers, first after "
            f"{pictures[np.argmax(steps > 1)].name}. The pictures are played with no pause there. "
            "To keep true time, put an empty file in the place of each one that is missing.",
            HandtakeWarning,
            stacklevel=2,
        )


def _bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()  # OpenCV cannot open every path that Python can
    except OSError as error:
        raise HandtakeError(f"{path} cannot be read: {error.strerror}. Check the file and its permissions.") from error


@kernel
def _metres(raw: Array, unit: float, farthest: float) -> Array:
    depth = np.empty(raw.shape, np.float32)
    for v in range(raw.shape[0]):
        for u in range(raw.shape[1]):
            metres = np.float32(raw[v, u]) * np.float32(unit)
            depth[v, u] = metres if metres < farthest and raw[v, u] < 65535 else np.float32(0)
    return depth
