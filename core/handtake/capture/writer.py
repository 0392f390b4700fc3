"""Writing a camera's pictures as a clip that is whole at every moment.

Each picture is named by its time and renamed into place, so there is no index to finish or to lose.
"""

import errno
from contextlib import suppress
from pathlib import Path

import cv2

from handtake.capture.feed import Picture
from handtake.errors import HandtakeError
from handtake.footage.intrinsics import Intrinsics
from handtake.footage.limits import MAX_FRAMES
from handtake.support.files import check_writable

_FORMATS = {"depth": (".png", []), "color": (".jpg", [cv2.IMWRITE_JPEG_QUALITY, 95])}  # OpenCV's own PNG is its fastest


class ClipWriter:
    def __init__(self, folder: Path, intrinsics: Intrinsics | None) -> None:
        self.folder, self._intrinsics = folder, intrinsics
        self.written, self.dropped = dict.fromkeys(_FORMATS, 0), dict.fromkeys(_FORMATS, 0)
        self._last: dict[str, tuple[int, float]] = {}
        self._shift = dict.fromkeys(_FORMATS, 0.0)

    def write(self, picture: Picture) -> None:
        stream, period = picture.stream, 1 / ((self._intrinsics and self._intrinsics.fps) or 30)
        number, before = self._last.get(stream, (picture.number - 1, -1.0))
        if picture.number == number:  # the same frame again
            return
        if self.written[stream] >= MAX_FRAMES:
            raise HandtakeError(f"{self.folder} has {MAX_FRAMES} frames, the limit. Record the rest as another clip.")
        if not picture.time + self._shift[stream] > max(before + 1e-4, 0):  # the camera's clock was set back
            self._shift[stream] = max(before + period, 0) - picture.time
        time, (suffix, settings) = picture.time + self._shift[stream], _FORMATS[stream]
        draft = self.folder / stream / ".next"
        try:
            if self._intrinsics and not self._last:
                self._intrinsics.write(self.folder / "intrinsic.json")
            if not self.written[stream]:
                draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(cv2.imencode(suffix, picture.pixels, settings)[1].tobytes())
            draft.replace(draft.with_name(f"{time:017.6f}{suffix}"))
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise HandtakeError(f"The disk of {self.folder} is full. Make room, or record elsewhere.") from error
            raise HandtakeError(f"{self.folder} cannot be written: {error.strerror}. Record elsewhere.") from error
        self.written[stream] += 1
        self.dropped[stream] += max(picture.number - number - 1, 0)
        self._last[stream] = picture.number, time


def check_unused(folder: Path) -> None:
    """Raise now what would stop a clip being recorded there."""
    if folder.suffix.lower() in (".db3", ".bag", ".take", ".csv", ".blend", ".fbx", ".glb", ".bvh", ".mp4", ".mkv"):
        raise HandtakeError(f"{folder} names a file, and a recording is a folder. Give one such as {folder.stem}.")
    check_writable(folder / "intrinsic.json")
    if folder.is_dir() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
        raise HandtakeError(f"{folder} is not empty, and footage is never written over. Name a new folder.")
