"""Progress, messages and signals to stop, at a terminal or into a log."""

import io
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from handtake.cli.streams import Tolerant, printable
from handtake.errors import HandtakeWarning

_LOG_EVERY = 10.0  # seconds between lines, where a bar cannot be drawn
_YES = ("y", "yes")
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Terminal:
    """Call it as a `Progress`. Ctrl-C is raised at the next call, between frames, and a second one at once.

    The other signals to stop count as one Ctrl-C, however many come: a shell that closes sends several.
    """

    def __init__(self) -> None:
        self.output, errors = Tolerant(sys.stdout), Tolerant(sys.stderr)
        file: Any = errors
        self._console = Console(file=file, markup=False, highlight=False, emoji=False, soft_wrap=True)
        title = TextColumn("{task.description}", markup=False)
        columns = title, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
        self._bars = Progress(*columns, console=self._console, transient=True, redirect_stdout=False)
        self._task = self._bars.add_task("", visible=False)
        self._stage, self._logged = "", 0.0
        self._stopping = self._terminated = self._asking = False
        self._deferred: list[str] | None = None
        self._undo = ExitStack()

    def __enter__(self) -> "Terminal":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a path may hold what the terminal cannot show
        self._undo.enter_context(warnings.catch_warnings())
        warnings.simplefilter("default", HandtakeWarning)
        warnings.showwarning = lambda message, *_, **__: self.note(f"warning: {message}")
        self._undo.enter_context(event.install_listener("numba:compile", _FirstCompile(self)))
        for number in _STOPS if threading.current_thread() is threading.main_thread() else ():
            if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as nohup sets it
                self._undo.callback(signal.signal, number, signal.signal(number, self._interrupt))
        self._undo.callback(self._clear)
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def __call__(self, stage: str, done: int, total: int) -> None:
        if self.was_stopped():
            raise KeyboardInterrupt
        self.show(stage, done, total)

    def show(self, stage: str, done: int, total: int) -> None:
        """A `Progress` for work that a first Ctrl-C waits for."""
        if self._console.is_terminal:
            if stage != self._stage:
                self._bars.remove_task(self._task)
                self._task = self._bars.add_task(printable(stage), total=total or None)
                self._bars.start()
            self._bars.update(self._task, completed=done)
        elif stage != self._stage or time.monotonic() - self._logged > _LOG_EVERY:
            self.note(f"{stage}: {done} of {total}" if done and total else stage)
            self._logged = time.monotonic()
        self._stage = stage

    def was_stopped(self) -> bool:
        """Whether a Ctrl-C is waiting to be raised. It no longer will be."""
        stopping, self._stopping = self._stopping, False
        return stopping

    def agrees(self, question: str) -> bool:
        """No, where there is nobody to ask."""
        self._asking = True
        try:
            return bool(sys.stdin and sys.stdin.isatty()) and input(f"{question} [y/N] ").strip().lower() in _YES
        except EOFError:
            return False
        finally:
            self._asking = False

    def note(self, text: str) -> None:
        self._console.print(printable(text))

    def result(self, text: str) -> None:
        if self._deferred is None:
            self._clear()
            self.output.write(f"{printable(text)}\n")
        else:
            self._deferred.append(text)

    @contextmanager
    def results_last(self) -> Iterator[None]:
        """Results are printed when the block ends, so that no reader of them can hold up a file."""
        if self._deferred is not None:
            yield
            return
        self._deferred = deferred = list[str]()
        try:
            yield
        finally:
            self._deferred = None
            for text in deferred:
                self.result(text)

    def _clear(self) -> None:
        if self._bars.live.is_started:
            self._bars.stop()
        self._stage = ""

    def _interrupt(self, number: int, _: object) -> None:
        if self._asking or (number == signal.SIGINT and self._stopping):
            raise KeyboardInterrupt
        if number == signal.SIGINT or not self._terminated:
            self._stopping = True
        self._terminated |= number != signal.SIGINT


class _FirstCompile(event.Listener):
    def __init__(self, terminal: Terminal) -> None:
        self._terminal: Terminal | None = terminal

    def on_start(self, _: Any) -> None:
        if self._terminal:
            self._terminal.note("Compiling for this machine. It takes up to a minute, and is kept for next time.")
        self._terminal = None

    def on_end(self, _: Any) -> None:
        """One note covers every kernel."""
