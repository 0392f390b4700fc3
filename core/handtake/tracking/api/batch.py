"""Tracking every clip in a folder, several at once."""

import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from handtake.errors import FootageLost, HandtakeError, HandtakeWarning
from handtake.footage.layout import clips_in, footage_files, is_one_clip, trial_folders
from handtake.footage.listing import entries_of
from handtake.footage.opening import open_clip
from handtake.model.declared import files_of
from handtake.parallel.pool import run_all
from handtake.support.arguments import public
from handtake.support.files import check_spared, remove_drafts, would_replace
from handtake.support.progress import Progress, silent
from handtake.take import outputs as formats
from handtake.tracking.api.track import Interrupted, track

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
    for path in (path for task in tasks for path in task[1] if would_replace(path) or task is tasks[0]):
        check_spared(path, inputs)
        formats.check_output(path)
    problems: dict[Path, str] = {}
    as_given = {clip.absolute(): clip for clip in clips}

    stopped = False

    def tick() -> None:
        """Workers on this machine are asked to stop, so that each can write what it has. A second stop ends them."""
        nonlocal stopped
        try:
            progress("Stopping" if stopped else "Tracking clips", len(problems), len(clips))
        except KeyboardInterrupt:
            if stopped or scheduler:
                raise
            stopped = True
            stop_file.touch()

    def clear_up() -> None:
        for clip, (_, paths, *_) in zip(clips, tasks, strict=True):
            for path in paths if problems.get(clip, "stopped") else ():
                remove_drafts(path)

    with ExitStack() as stack:
        stop_file = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="handtake-")), "stop")
        stack.callback(clear_up)
        due = ((*task, stop_file) for task in tasks if not stopped)
        for outcome in stack.enter_context(closing(run_all(f"{__name__}:track_one", due, workers, scheduler, tick))):
            clip, error = as_given[outcome.task[0]], outcome.error
            problems[clip] = str(error or "") if isinstance(error, HandtakeError | None) else f"It met a bug: {error!r}"
            for note in (*outcome.notes, *[f"Skipped it. {problems[clip]}"] * bool(error)):
                warnings.warn(f"{clip.name}: {note}", HandtakeWarning, stacklevel=2)
    if stopped:
        raise KeyboardInterrupt
    return {clip: problems[clip] for clip in clips}


def track_one(
    path: Path, outputs: Sequence[Path], footage: dict[str, Any], options: dict[str, Any], stop_file: Path
) -> None:
    def progress(stage: str, done: int, total: int) -> None:
        if stop_file.exists():
            raise KeyboardInterrupt

    try:
        clip = open_clip(path, **footage)
        take = track(clip, progress=progress, **options)
    except (Interrupted, FootageLost) as end:
        for output in outputs:
            if end.take and output.suffix.lower() != ".mp4":
                formats.write(end.take, output)
                kept = f"Its first pass, up to frame {end.take.frames[-1]}, is kept in {output}."
                warnings.warn(kept, HandtakeWarning, stacklevel=1)
        if isinstance(end, FootageLost):
            raise
    except KeyboardInterrupt:
        pass
    else:
        for output in outputs:
            formats.write(take, output, clip=clip)


def holds_clips(folder: Path) -> bool:
    """Whether it is not one clip, of one camera or of several."""
    if not os.path.isdir(folder):  # noqa: PTH112, as it never raises
        return False
    return bool(trial_folders(folder)) or (not is_one_clip(folder) and _has_footage(folder))


def _has_footage(folder: Path) -> bool:
    return bool(clips_in(folder)) or any(clips_in(entry) for entry in entries_of(folder).values() if entry.is_dir())


def _pattern(output: Path) -> str:
    if CLIP not in str(output) and output.suffix.lower() in formats.SUFFIXES:
        raise HandtakeError(f"{output} is one file, for many clips. Put {CLIP} in its name, or give a folder.")
    return str(output if CLIP in str(output) else output / f"{CLIP}.take")


def _clips(folder: Path, patterns: Sequence[str]) -> list[Path]:
    """Its recordings and its folders, but for those that are written to."""
    if trials := trial_folders(folder):
        return trials
    entries, recordings = entries_of(folder).values(), clips_in(folder)
    written = {parent for pattern in patterns for parent in Path(pattern).parents}
    found = [entry for entry in entries if (entry.is_dir() or entry in recordings) and entry.absolute() not in written]
    if not (found and (recordings or holds_clips(folder))):
        raise HandtakeError(f"{folder} holds no clips, or is one. Give a folder with a recording or a folder for each.")
    return found
