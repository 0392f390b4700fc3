"""Decoding the next frame while this one is tracked."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from handtake.cores import Begun

_T = TypeVar("_T")


class Ahead(Generic[_T]):
    """Once two steps in a row have been alike, forward or back, another core reads what a third would come to."""

    def __init__(self, count: int) -> None:
        self._count, self._last, self._step = count, -1, 0
        self._begun: dict[int, Begun[_T]] = {}
        self.lock = threading.Lock()  # for the reader, whose streams may share a file

    def __reduce__(self) -> tuple[type, tuple[int]]:
        """A copy starts afresh."""
        return Ahead, (self._count,)

    def read(self, index: int, reader: Callable[[int], _T]) -> _T:
        begun, self._begun = self._begun, {}
        step, steady = index - self._last, index - self._last == self._step
        self._last, self._step = index, step
        wanted = begun.pop(index, None)
        for unwanted in begun.values():
            unwanted.drop()
        result = wanted.result() if wanted else reader(index)
        if steady and step and 0 <= index + step < self._count:
            self._begun = {index + step: Begun(partial(reader, index + step))}
        return result
