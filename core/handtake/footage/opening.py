"""From a path to a clip."""

import os
from pathlib import Path

from handtake.footage.clip import Clip
from handtake.footage.folder import FolderClip


def open_clip(
    path: str | os.PathLike[str], *, color: bool = True, calibration: str | os.PathLike[str] | None = None
) -> Clip:
    """Open footage, or raise `HandtakeError`. `calibration` is a file to read in place of its `intrinsic.json`."""
    return FolderClip(Path(path), color, None if calibration is None else Path(calibration))
