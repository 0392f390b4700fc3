"""Finding a take's footage again."""

import os
import warnings
from dataclasses import fields
from pathlib import Path

from handtake.errors import AssumedWarning, HandtakeError
from handtake.footage.clip import Clip
from handtake.footage.layout import calibration_folders, footage_files
from handtake.footage.opening import open_clip
from handtake.footage.options import Options
from handtake.footage.stored import USUAL_FOCAL
from handtake.take.data import TakeData


def footage_of(take: TakeData, moved_to: str | os.PathLike[str] | None = None) -> Clip:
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
    path = Path(moved_to or take.source)
    options = {field.name: take.settings[field.name] for field in fields(Options) if field.name in take.settings}
    if options.get("calibration"):  # it may have moved with the footage
        file = Path(str(options["calibration"]))
        folders = [path, path.parent, path / "calibration", *calibration_folders(path)]
        places = [file, *(folder / file.name for folder in folders)]
        options["calibration"] = next(filter(os.path.exists, places), file)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumedWarning)
        clip = open_clip(path, **options)
        usual = USUAL_FOCAL * max(take.camera.width, take.camera.height)
        assumed = take.camera.fx == usual and not (options.get("lens") or take.viewpoints or clip.viewpoints[1:])
        if assumed and clip.camera != take.camera and not clip.has_depth:  # it did not go by the video's metadata
            options["lens"] = usual
            clip = open_clip(path, **options)
    lenses = {each.name: each.camera for each in take.viewpoints}  # a camera but the first may have left the folder
    if (
        clip.camera != take.camera
        or [each.name for each in clip.viewpoints[:1]] not in ([], list(lenses)[:1])
        or any(lenses.get(each.name) != each.camera for each in clip.viewpoints)
        or take.times[-1] > clip.times[-1] + 1 / min(clip.fps, take.fps)
    ):
        raise HandtakeError(
            f"{clip.path} has other lenses or another length than the take. Give the clip that was tracked."
        )
    return clip


def views_of(take: TakeData, clip: Clip) -> list[int | None]:
    """Which of the clip's cameras each of the take's is. One may have left the folder since it was tracked."""
    if not take.viewpoints:
        return [0]
    names = [seen.name for seen in clip.viewpoints or take.viewpoints[:1]]
    return [names.index(seen.name) if seen.name in names else None for seen in take.viewpoints]


def inputs_of(take: TakeData, clip: Clip | None = None) -> list[Path]:
    """The files that it was made from, which none of its outputs may replace. `clip` may be a copy of its footage."""
    others = take.settings.get("inputs")
    named = [take.settings.get("calibration"), *(others if isinstance(others, list) else ())]
    footage = [take.source, str(clip.path) if clip else ""]
    files = [file for path in footage if path for file in footage_files(Path(path))]
    return files + [Path(str(name)) for name in named if name]
