"""`handtake track`."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from handtake.cli.footage_flags import footage_options
from handtake.cli.terminal import Terminal
from handtake.cli.writing import check_outputs, finish, write_all
from handtake.errors import FootageLost, HandtakeError
from handtake.footage.clip import Clip
from handtake.footage.opening import open_clip
from handtake.gestures.recognising import Gestures
from handtake.take import outputs
from handtake.take.take import Take
from handtake.tracking import batch, run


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
    check_outputs(given.output)
    try:
        take = run.track(clip, progress=terminal, **options)
    except run.Interrupted as stop:
        _keep(stop.take, "Stopped", given, clip, terminal)
        raise
    except FootageLost as loss:
        if loss.take:
            _keep(loss.take, "The footage has gone", given, clip, terminal)
        raise
    if given.hands == "both" and len(take.hands) < 2:
        terminal.note(f"warning: both hands were asked for, but {clip.path} shows only one.")
    finish(take, given, clip, terminal)


def _keep(take: Take, why: str, given: Namespace, clip: Clip, terminal: Terminal) -> None:
    with terminal.results_last():
        terminal.result(f"{why}. Keeping what was tracked, up to frame {take.frames[-1]}.")
        if missing := [name for name, _ in given.prop if name not in take.props]:
            terminal.result(f"It lacks the prop {', '.join(missing)}.")
        write_all(take, given, clip, terminal)


def _track_all(given: Namespace, options: dict[str, Any], terminal: Terminal) -> None:
    options |= {"footage": footage_options(given), "workers": given.workers, "scheduler": given.scheduler}
    problems = batch.track_all(given.clip, given.output, progress=terminal, **options)
    failed = [clip.name for clip, problem in problems.items() if problem]
    terminal.result(f"Tracked {len(problems) - len(failed)} of {len(problems)} clips.")
    if failed:
        raise HandtakeError(f"In {given.clip}, these were skipped, as the warnings say: {', '.join(failed)}.")


def _once_each(pairs: Sequence[tuple[str, Any]], flag: str) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise HandtakeError(f"{flag} is given twice for {twice[0]}. Give each prop a name of its own.")
    return dict(pairs)
