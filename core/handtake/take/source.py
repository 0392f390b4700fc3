"""Finding a take's footage again."""

import os
from pathlib import Path

from handtake.errors import HandtakeError
from handtake.footage.clip import Clip
from handtake.footage.opening import open_clip
from handtake.take.take import Take


def footage_of(take: Take, moved_to: str | os.PathLike[str] | None = None) -> Clip:
    """The clip that `take` was tracked from, opened as it was then."""
    if moved_to is None and not take.source:
        raise HandtakeError(
            "This needs footage, and a Tracker's take has none. If you stored a clip, give --footage CLIP."
        )
    if moved_to is None and not Path(take.source).exists():
        raise HandtakeError(
            f"This needs the take's footage, which is not at {take.source!r}. "
            "Put it back, or say where it is: with --footage CLIP, or in the panel."
        )
    calibration = take.settings.get("calibration")
    calibration = calibration if isinstance(calibration, str) and Path(calibration).exists() else None
    clip = open_clip(moved_to or take.source, color=bool(take.settings.get("color", True)), calibration=calibration)
    if clip.camera != take.camera or take.times[-1] > clip.times[-1] + 1 / min(clip.fps, take.fps):
        raise HandtakeError(f"{clip.path} has another lens or length than the take. Give the clip that was tracked.")
    return clip
