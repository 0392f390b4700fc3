"""Long work that only Blender can do. It is done a little at a time, and waited for as a `Job` is."""

import time
from collections.abc import Generator
from typing import Any, TypeVar

from .errors import Problem

_T = TypeVar("_T")
_AT_A_TIME = 0.1  # seconds


class MainThreadJob:
    """`steps` yields the share that is done, with the scene as the user had it."""

    def __init__(self, stage: str, steps: Generator[float, None, Any]) -> None:
        self.stage, self.share, self.seconds_left = stage, 0.0, -1.0
        self.warnings: list[str] = []
        self.assumed: list[str] = []
        self.keepable = self.stopping = self._ended = False
        self._steps, self._result, self._problem = steps, None, ""

    def poll(self) -> tuple[bool, None]:
        deadline = time.monotonic() + _AT_A_TIME
        try:
            while not (self._ended or self.stopping) and time.monotonic() < deadline:
                self.share = next(self._steps)
        except StopIteration as end:
            self._ended, self._result = True, end.value
        except (KeyError, ReferenceError) as error:
            self._ended = True
            self._problem = f"Something was renamed or deleted while it was in use ({error}). Try again."
        return self._ended or self.stopping, None

    def stop(self) -> None:
        self.stopping = True

    def result(self) -> Any:
        if self._problem:
            raise Problem(self._problem)
        return self._result

    def close(self) -> None:
        self._steps.close()


def finished(steps: Generator[float, None, _T]) -> _T:
    """In one go."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
