"""The other cores. They are given work that lets go of Python's lock for long: decoding, and networks."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from typing import Generic, TypeVar

_T = TypeVar("_T")
_Item = TypeVar("_Item")
_MOST = 4  # helpers: each has a copy of the networks, and beyond this they would wait for the solver


class Begun(Generic[_T]):
    """Work that another core may do. Its result is the same whichever does it."""

    def __init__(self, work: Callable[[], _T]) -> None:
        helpers = _helpers(os.getpid())
        self._work, self._future = work, helpers.submit(work) if helpers else Future[_T]()

    def result(self) -> _T:
        """If no helper has got to it, it is done here."""
        return self._work() if self._future.cancel() else self._future.result()

    def drop(self) -> None:
        self._future.cancel()


def shared_out(function: Callable[[_Item], _T], items: Sequence[_Item]) -> list[_T]:
    """`function` of each item. The helpers start from the last, and this thread from the first."""
    begun = [Begun(partial(function, item)) for item in items[:0:-1]]
    return [*map(function, items[:1]), *(each.result() for each in reversed(begun))]


@cache
def _helpers(process: int) -> ThreadPoolExecutor | None:
    """A forked `process` has none of its parent's threads."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("HANDTAKE_THREADS", "")
    count = min((int(asked) if asked.isdecimal() else cores) - 1, _MOST)
    return ThreadPoolExecutor(count, "handtake") if count > 0 else None
