"""Tracking every clip in a folder, several at once."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from handtake.arguments import public
from handtake.errors import FootageLost, HandtakeError, HandtakeWarning
from handtake.files import check_spared, remove_drafts
from handtake.footage.layout import clips_in, footage_files, is_one_clip
from handtake.footage.listing import entries_of
from handtake.footage.opening import open_clip
from handtake.model.declared import files_of
from handtake.progress import Progress, silent
from handtake.running import run_all
from handtake.take import outputs as formats
from handtake.tracking.run import track

CLIP = "{clip}"


@public
def track_all(
    folder: str | os.PathLike[str],
    outputs: Sequence[str | os.PathLike[str]] | str | os.PathLike[str],
    *,
    footage: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    **options: Any,
) -> dict[Path, str]:
    """Track each clip in a folder. Returns what went wrong with each, or "". One that fails does not stop the rest.

    An output is a folder for takes, or a file with {clip} in its path. `footage` holds arguments of `open_clip`,
    and `options` are `track`'s. The work is done by `workers` processes, or by the Dask cluster of a `scheduler`.
    """
    given = [outputs] if isinstance(outputs, str | os.PathLike) else outputs
    patterns = [_pattern(Path(output).absolute()) for output in given]
    clips = _clips(Path(folder), patterns)
    stems = [(clip.name if clip.is_dir() else clip.stem).lower() for clip in clips]
    names = [clip.stem if clip.is_file() and stems.count(clip.stem.lower()) == 1 else clip.name for clip in clips]
    options |= {"rig": Path(options["rig"]).absolute()} if options.get("rig") else {}
    tasks = [
        (clip.absolute(), [Path(pattern.replace(CLIP, name)) for pattern in patterns], dict(footage or {}), options)
        for clip, name in zip(clips, names, strict=True)
    ]
    inputs = [file for clip in clips for file in footage_files(clip)]
    props = options.get("props")
    inputs += files_of(props.values() if isinstance(props, Mapping) else ())
    inputs += [Path(file) for file in (options.get("rig"), (footage or {}).get("calibration")) if file]
    for path in (path for task in tasks for path in task[1] if path.exists() or task is tasks[0]):
        check_spared(path, inputs)
        formats.check_output(path)
    problems: dict[Path, str] = {}

    def tick() -> None:
        progress("Tracking clips", len(problems), len(clips))

    def clear_up() -> None:
        for clip, paths, *_ in tasks:
            for path in paths if problems.get(Path(folder, clip.name), "stopped") else ():
                remove_drafts(path)

    with ExitStack() as stack:
        stack.callback(clear_up)
        outcomes = stack.enter_context(closing(run_all(f"{__name__}:track_one", tasks, workers, scheduler, tick)))
        for outcome in outcomes:
            clip, error = Path(folder, outcome.task[0].name), outcome.error
            problems[clip] = str(error or "") if isinstance(error, HandtakeError | None) else f"It met a bug: {error!r}"
            for note in (*outcome.notes, *[f"Skipped it. {problems[clip]}"] * bool(error)):
                warnings.warn(f"{clip.name}: {note}", HandtakeWarning, stacklevel=2)
    return {clip: problems[clip] for clip in clips}


def track_one(path: Path, outputs: Sequence[Path], footage: dict[str, Any], options: dict[str, Any]) -> None:
    try:
        take = track(clip := open_clip(path, **footage), **options)
    except FootageLost as loss:
        for output in outputs:
            if loss.take and output.suffix.lower() != ".mp4":
                formats.write(loss.take, output)
        raise
    for output in outputs:
        formats.write(take, output, clip=clip)


def holds_clips(folder: Path) -> bool:
    """Whether it is not one clip, of one camera or of several."""
    if not os.path.isdir(folder) or is_one_clip(folder):  # noqa: PTH112, as it never raises
        return False
    return bool(clips_in(folder)) or any(clips_in(entry) for entry in entries_of(folder).values() if entry.is_dir())


def _pattern(output: Path) -> str:
    if CLIP not in str(output) and output.suffix.lower() in formats.SUFFIXES:
        raise HandtakeError(f"{output} is one file, for many clips. Put {CLIP} in its name, or give a folder.")
    return str(output if CLIP in str(output) else output / f"{CLIP}.take")


def _clips(folder: Path, patterns: Sequence[str]) -> list[Path]:
    """Its recordings and its folders, but for those that are written to."""
    entries, recordings = entries_of(folder).values(), clips_in(folder)
    written = {parent for pattern in patterns for parent in Path(pattern).parents}
    found = [entry for entry in entries if (entry.is_dir() or entry in recordings) and entry.absolute() not in written]
    if not (found and (recordings or holds_clips(folder))):
        raise HandtakeError(f"{folder} holds no clips, or is one. Give a folder with a recording or a folder for each.")
    return found
