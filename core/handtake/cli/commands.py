"""What each command does."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from handtake.cli.reports import describe_clip, describe_hands, describe_take
from handtake.cli.terminal import Terminal
from handtake.errors import HandtakeError
from handtake.footage.clip import Clip, Frame
from handtake.footage.folder import write_folder
from handtake.footage.opening import open_clip
from handtake.synth import performance
from handtake.take import outputs
from handtake.take.take import Take
from handtake.tracking import run


def track(given: Namespace, terminal: Terminal) -> None:
    clip = open_clip(given.clip, color=not given.no_color, calibration=given.calibration)
    for path in given.output:
        outputs.check_output(path)
    options = {name: getattr(given, name) for name in ("hands", "method", "live", "frames")}
    try:
        take = run.track(clip, progress=terminal, **options)
    except run.Interrupted as stop:
        terminal.result(f"Stopped. Keeping the {len(stop.take.frames)} frames tracked so far.")
        _write(stop.take, given.output, clip, terminal)
        raise
    too_late = terminal.was_stopped()
    terminal.result(describe_hands(take))
    if given.hands == "both" and len(take.bodies) < 2:
        terminal.note(f"warning: both hands were asked for, but {clip.path} shows only one.")
    _write(take, given.output, clip, terminal)
    if too_late:
        raise KeyboardInterrupt


def export(given: Namespace, terminal: Terminal) -> None:
    take = Take.load(given.take)
    for path in given.output:
        outputs.check_output(path)
    clip = None
    if any(path.suffix.lower() == ".mp4" for path in given.output):
        from handtake.take.video import footage_of

        clip = footage_of(take, given.footage)
    _write(take if given.fps is None else take.resampled(given.fps), given.output, clip, terminal)


def info(given: Namespace, terminal: Terminal) -> None:
    path = given.path
    is_take = path.is_file() or (path.suffix.lower() == ".take" and not path.is_dir())
    terminal.result(describe_take(Take.load(path), path) if is_take else describe_clip(open_clip(path)))


def demo(given: Namespace, terminal: Terminal) -> None:
    footage = given.output / "synthetic-clip"
    paths = [given.output / f"demo{suffix}" for suffix in (".take", ".blend", ".mp4")]
    if not outputs.has_blender():
        terminal.note('Blender\'s bpy module is not installed, so there will be no .blend: pip install ".[blender]"')
        del paths[1]
    for path in paths:
        outputs.check_output(path)
    terminal.result("The demo's footage is synthetic: a rendered hand with sensor noise, not a recording.")
    poses = performance.demo_poses()

    def frames() -> Iterator[Frame]:
        for frame in performance.filmed(poses):
            terminal("Rendering", frame.index, len(poses))
            yield frame

    write_folder(footage, frames(), performance.FPS)
    clip = open_clip(footage)
    take = run.track(clip, progress=terminal)
    terminal.result(describe_hands(take))
    _write(take, paths, clip, terminal)


def _write(take: Take, paths: Sequence[Path], clip: Clip | None, terminal: Terminal) -> None:
    """The quick formats go first, and one that fails does not cost the others."""
    failures: list[Exception] = []
    for path in sorted(dict.fromkeys(paths), key=lambda path: outputs.SUFFIXES.index(path.suffix.lower())):
        try:
            outputs.write(take, path, terminal, clip)
            terminal.result(f"Wrote {path}")
        except Exception as error:
            failures.append(error)
    if bugs := [error for error in failures if not isinstance(error, HandtakeError)]:
        raise bugs[0]
    if failures:
        raise HandtakeError("\n".join(map(str, failures)))
