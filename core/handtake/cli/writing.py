"""Writing a command's outputs."""

from collections.abc import Callable, Sequence
from pathlib import Path

from handtake.cli.reports import describe_hands
from handtake.cli.terminal import Terminal
from handtake.errors import HandtakeError
from handtake.files import check_spared
from handtake.footage.clip import Clip
from handtake.take import outputs
from handtake.take.take import Take


def check_outputs(paths: Sequence[Path], inputs: Sequence[str | Path] = (), thorough: bool = True) -> None:
    for path in paths:
        check_spared(path, inputs)
        outputs.check_output(path, thorough)


def finish(take: Take, paths: Sequence[Path], clip: Clip, terminal: Terminal) -> None:
    """A Ctrl-C that came during the last frame does not cost the take."""
    too_late = terminal.was_stopped()
    terminal.result(describe_hands(take))
    write_all(take, paths, clip, terminal)
    if too_late:
        raise KeyboardInterrupt


def write_all(take: Take, paths: Sequence[Path], clip: Clip | None, terminal: Terminal) -> None:
    write_each(paths, lambda path: outputs.write(take, path, terminal, clip), terminal)


def write_each(paths: Sequence[Path], write: Callable[[Path], None], terminal: Terminal) -> None:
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
