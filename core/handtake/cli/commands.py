"""What each command does, but for those that have a file of their own."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from handtake.cli.footage_flags import footage_options
from handtake.cli.footage_report import describe_footage
from handtake.cli.reports import describe_hands, describe_take
from handtake.cli.terminal import Terminal
from handtake.detect import landmarker
from handtake.errors import HandtakeError
from handtake.files import check_spared
from handtake.footage.clip import Clip
from handtake.footage.opening import open_clip
from handtake.footage.options import Options
from handtake.gestures.recognising import Gestures
from handtake.model.declared import file_and_unit
from handtake.observe.level import tilt_and_roll
from handtake.retarget.files import Character
from handtake.synth.performance import write_demo
from handtake.take import outputs
from handtake.take.archive import is_take
from handtake.take.cleanup import Cleanup
from handtake.take.source import footage_of
from handtake.take.take import Take
from handtake.tracking import batch, mending, run


def track(given: Namespace, terminal: Terminal) -> None:
    options = {name: getattr(given, name) for name in ("hands", "method", "live", "frames", "rig")}
    options |= {"props": _once_each(given.prop, "--prop"), "clicks": _once_each(given.click, "--click")}
    options["gestures"] = given.gestures and Gestures.load(given.gestures)
    options["bones"], shared = dict(given.bone), given.workers is not None or given.scheduler
    in_folder = any(path.suffix.lower() not in outputs.SUFFIXES for path in given.output)
    if any(batch.CLIP in str(path) for path in given.output) or (
        in_folder and (shared or batch.holds_clips(given.clip))
    ):
        return _track_all(given, options, terminal)
    if shared:
        raise HandtakeError(
            f"--workers and --scheduler are for a folder of clips. Give -o a folder, or put {batch.CLIP} in it."
        )
    clip = open_clip(given.clip, progress=terminal, **footage_options(given))
    _check(given.output, [*clip.files, given.rig or "", *(file_and_unit(shape)[0] for _, shape in given.prop)])
    try:
        take = run.track(clip, progress=terminal, **options)
    except run.Interrupted as stop:
        terminal.result(f"Stopped. Keeping what was tracked, up to frame {stop.take.frames[-1]}.")
        if missing := [name for name in options["props"] if name not in stop.take.props]:
            terminal.result(f"It lacks the prop {', '.join(missing)}.")
        _write(stop.take, given.output, clip, terminal)
        raise
    if given.hands == "both" and len(take.hands) < 2:
        terminal.note(f"warning: both hands were asked for, but {clip.path} shows only one.")
    _finish(take, given.output, clip, terminal)


def _track_all(given: Namespace, options: dict[str, Any], terminal: Terminal) -> None:
    options |= {"footage": footage_options(given), "workers": given.workers, "scheduler": given.scheduler}
    problems = batch.track_all(given.clip, given.output, progress=terminal, **options)
    failed = [clip.name for clip, problem in problems.items() if problem]
    terminal.result(f"Tracked {len(problems) - len(failed)} of {len(problems)} clips.")
    if failed:
        raise HandtakeError(f"In {given.clip}, these were skipped, as the warnings say: {', '.join(failed)}.")


def mend(given: Namespace, terminal: Terminal) -> None:
    take = Take.load(given.take)
    _check(given.output, [given.footage or take.source])
    if given.hand is None and len(take.hands) != 1:
        raise HandtakeError(f"{given.take} has {len(take.hands)} hands. Say which to mend, with --hand.")
    side, pins = given.hand or next(iter(take.hands)), dict.fromkeys(given.pin)
    mended = mending.mend(take, side, pins, frames=given.frames, footage=given.footage, progress=terminal)
    _finish(mended, given.output, footage_of(take, given.footage), terminal)


def export(given: Namespace, terminal: Terminal) -> None:
    take, clip, angles = Take.load(given.take), None, given.level
    _check(given.output, [given.character or "", given.map or ""], thorough=False)
    character = _character(given, terminal)
    if isinstance(angles, str) or any(path.suffix.lower() == ".mp4" for path in given.output):
        clip = footage_of(take, given.footage)
        angles = tilt_and_roll(clip, angles) if isinstance(angles, str) else angles
    tilt, roll = angles
    cleanup = Cleanup(
        given.smooth, given.frames, given.motion, tilt, roll, given.mirror, given.loop, given.reduce / 1000
    )
    take = cleanup.applied(take if given.start is None else take.placed(given.start, given.fps), terminal)
    take = take if given.fps is None else take.resampled(given.fps)

    def write(path: Path) -> None:
        if character and path.suffix.lower() in outputs.BLENDER_SUFFIXES:
            choices = {"follow": given.follow, "facing": given.facing, "touch": not given.no_touch}
            follow = character.export(take, path, progress=terminal, **choices)
            terminal.result(f"The character follows in the mode {follow}.")
        else:
            outputs.write(take, path, terminal, clip, bare=given.bare, facing=given.facing)

    _write_each(given.output, write, terminal)


def _character(given: Namespace, terminal: Terminal) -> Character | None:
    if given.character is None:
        if given.map or given.save_map or given.bone or given.no_touch or given.follow != "auto":
            raise HandtakeError("--follow, --no-touch and the bone map are for a character. Give --character FILE.")
        return None
    if not any(path.suffix.lower() in outputs.BLENDER_SUFFIXES for path in given.output):
        raise HandtakeError(
            f"No output can hold {given.character}. Give -o with one of {', '.join(outputs.BLENDER_SUFFIXES)}."
        )
    terminal("Reading the character", 0, 1)
    character = Character(given.character, bones=dict(given.bone), preset=given.map)
    if given.save_map:
        character.save_map(given.save_map)
        terminal.result(f"Wrote {given.save_map}")
    return character


def info(given: Namespace, terminal: Terminal) -> None:
    path = given.path
    if is_take(path):
        terminal.result(describe_take(Take.load(path), path))
    else:
        terminal.result(describe_footage(path, Options(**footage_options(given)), terminal))


def models(given: Namespace, terminal: Terminal) -> None:
    if given.action == "remove":
        terminal.result(f"Removed the models from {folder}." if (folder := landmarker.remove()) else "None to remove.")
    elif given.action is None and (folder := landmarker.installed()):
        terminal.result(f"MediaPipe's hand models are installed, in {folder}.")
    elif given.action or terminal.agrees(f"{landmarker.ABOUT} Fetch them now?"):
        terminal.result(f"Installed MediaPipe's hand models in {landmarker.install_models(given.file, terminal)}.")
    else:
        terminal.result(f"{landmarker.ABOUT} To fetch them, run: handtake models install")


def demo(given: Namespace, terminal: Terminal) -> None:
    footage = given.output / "synthetic-clip"
    paths = [given.output / f"demo{suffix}" for suffix in (".take", ".blend", ".mp4")]
    if not outputs.has_blender():
        terminal.note('Blender\'s bpy module is not installed, so there will be no .blend: pip install ".[blender]"')
        del paths[1]
    _check(paths)
    terminal.result("The demo's footage is synthetic: a rendered hand with sensor noise, not a recording.")
    write_demo(footage, terminal)
    clip = open_clip(footage)
    _finish(run.track(clip, progress=terminal), paths, clip, terminal)


def _once_each(pairs: Sequence[tuple[str, Any]], flag: str) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise HandtakeError(f"{flag} is given twice for {twice[0]}. Give each prop a name of its own.")
    return dict(pairs)


def _check(paths: Sequence[Path], inputs: Sequence[str | Path] = (), thorough: bool = True) -> None:
    for path in paths:
        check_spared(path, inputs)
        outputs.check_output(path, thorough)


def _finish(take: Take, paths: Sequence[Path], clip: Clip, terminal: Terminal) -> None:
    """A Ctrl-C that came during the last frame does not cost the take."""
    too_late = terminal.was_stopped()
    terminal.result(describe_hands(take))
    _write(take, paths, clip, terminal)
    if too_late:
        raise KeyboardInterrupt


def _write(take: Take, paths: Sequence[Path], clip: Clip | None, terminal: Terminal) -> None:
    _write_each(paths, lambda path: outputs.write(take, path, terminal, clip), terminal)


def _write_each(paths: Sequence[Path], write: Callable[[Path], None], terminal: Terminal) -> None:
    """The quick formats go first, and one that fails does not cost the others."""
    failures: list[Exception] = []
    for path in sorted(dict.fromkeys(paths), key=lambda path: outputs.SUFFIXES.index(path.suffix.lower())):
        try:
            write(path)
            terminal.result(f"Wrote {path}")
        except Exception as error:
            failures.append(error)
    if bugs := [error for error in failures if not isinstance(error, HandtakeError)]:
        raise bugs[0]
    if failures:
        raise HandtakeError("\n".join(map(str, failures)))
    if terminal.was_stopped():
        raise KeyboardInterrupt
