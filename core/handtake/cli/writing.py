"""Writing a command's outputs."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from handtake.cli.guard import keep_if_updated
from handtake.cli.reports import describe_hands
from handtake.cli.terminal import Terminal
from handtake.errors import HandtakeError
from handtake.footage.clip import Clip
from handtake.take import outputs
from handtake.take.take import Take


def check_outputs(paths: Sequence[Path], thorough: bool = True) -> None:
    for path in paths:
        outputs.check_output(path, thorough)


def finish(take: Take, given: Namespace, clip: Clip | None, terminal: Terminal) -> None:
    """A Ctrl-C that came during the last frame does not cost the take."""
    too_late = terminal.was_stopped()
    with terminal.results_last():
        terminal.result(describe_hands(take))
        write_all(take, given, clip, terminal)
    if too_late:
        raise KeyboardInterrupt


def write_all(take: Take, given: Namespace, clip: Clip | None, terminal: Terminal) -> None:
    """Tracking would have to be done again, so a first Ctrl-C stops only a video."""

    def write(path: Path) -> None:
        outputs.write(take, path, terminal if path.suffix.lower() == ".mp4" else terminal.show, clip)

    write_each(given, write, terminal)


def write_each(given: Namespace, write: Callable[[Path], None], terminal: Terminal) -> None:
    """The quick formats go first, and one that fails does not cost the others."""
    failures: list[Exception] = []
    with terminal.results_last():
        for path in sorted(dict.fromkeys(given.output), key=lambda path: outputs.SUFFIXES.index(path.suffix.lower())):
            try:
                keep_if_updated(path, given, terminal)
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
