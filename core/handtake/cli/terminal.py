"""Progress, messages and Ctrl-C, at a terminal or into a log."""

import io
import signal
import sys
import threading
import time
import warnings
from contextlib import ExitStack
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from handtake.errors import HandtakeWarning

_LOG_EVERY = 10.0  # seconds between lines, where a bar cannot be drawn


class Terminal:
    """Call it as a `Progress`. Ctrl-C is raised at the next call, between frames, and a second one at once."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
        self._bars = Progress(*columns, console=self._console, transient=True, redirect_stdout=False)
        self._task = self._bars.add_task("", visible=False)
        self._stage, self._logged, self._stopping = "", 0.0, False
        self._undo = ExitStack()

    def __enter__(self) -> "Terminal":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a path may hold what the terminal cannot show
        self._undo.enter_context(warnings.catch_warnings())
        warnings.simplefilter("default", HandtakeWarning)
        warnings.showwarning = lambda message, *_, **__: self.note(f"warning: {message}")
        self._undo.enter_context(event.install_listener("numba:compile", _FirstCompile(self)))
        if threading.current_thread() is threading.main_thread():
            self._undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, self._interrupt))
        self._undo.callback(self._clear)
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def __call__(self, stage: str, done: int, total: int) -> None:
        if self._stopping:
            self._stopping = False
            raise KeyboardInterrupt
        if self._console.is_terminal:
            if stage != self._stage:
                self._bars.remove_task(self._task)
                self._task = self._bars.add_task(stage, total=total or None)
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
        try:
            return sys.stdin.isatty() and input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
        except EOFError:
            return False

    def note(self, text: str) -> None:
        self._console.print(text)

    def result(self, text: str) -> None:
        self._clear()
        print(text, flush=True)

    def _clear(self) -> None:
        if self._console.is_terminal:
            self._bars.stop()
        self._stage = ""

    def _interrupt(self, *_: object) -> None:
        if self._stopping:
            raise KeyboardInterrupt
        self._stopping = True


class _FirstCompile(event.Listener):
    def __init__(self, terminal: Terminal) -> None:
        self._terminal: Terminal | None = terminal

    def on_start(self, _: Any) -> None:
        if self._terminal:
            self._terminal.note("Compiling for this machine. It takes up to a minute, and is kept for next time.")
        self._terminal = None

    def on_end(self, _: Any) -> None:
        """One note covers every kernel."""
