"""Running many independent tasks, in processes of this machine or on a Dask cluster."""

import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.parallel.garbage import GC_THRESHOLD

MOST_WORKERS = 256
_TRIES = 3  # deaths of a task's process, before the task is blamed
_TICK, _CONNECTING = 0.2, 10.0  # seconds
_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")


@dataclass(frozen=True, eq=False)
class Outcome:
    task: tuple[Any, ...]
    result: Any = None
    error: BaseException | None = None
    notes: tuple[str, ...] = ()  # its warnings


def run_all(
    function: str,
    tasks: Iterable[tuple[Any, ...]],
    workers: int | None,
    scheduler: str | None,
    tick: Callable[[], None],
) -> Generator[Outcome, None, None]:
    """Call "module:name" with each task's arguments. Only a few are under way at once, and they end in any order.

    `tick` is called while it waits, and may raise to stop. Closing the iterator ends the processes.
    """
    if workers is not None and (scheduler or not 1 <= workers <= MOST_WORKERS):
        raise HandtakeError(f"Give from 1 to {MOST_WORKERS} --workers, or a --scheduler, which has its own.")
    waiting, running = ((task, 1) for task in tasks), dict[Future[Any], tuple[tuple[Any, ...], int]]()
    again, outcomes = list[tuple[tuple[Any, ...], int]](), list[Outcome]()
    with closing(_Cluster(scheduler) if scheduler else _Processes(workers)) as pool:
        while True:
            while len(running) < pool.room and (entry := again.pop() if again else next(waiting, None)):
                running[pool.submit(function, entry[0])] = entry
            while outcomes:  # after the workers have more to do
                yield outcomes.pop()
            if not running:
                return
            tick()
            for future in wait(running, _TICK, FIRST_COMPLETED).done:
                task, tries = running.pop(future)
                if not pool.died(future):
                    error = future.exception()
                    outcomes.append(Outcome(task, error=error) if error else Outcome(task, *future.result()))
                elif tries < pool.tries:
                    again.append((task, tries + 1))
                else:
                    said = "Its process died again and again, perhaps for want of memory. Try with fewer --workers."
                    outcomes.append(Outcome(task, error=HandtakeError(said)))


def _attempt(function: str, task: tuple[Any, ...]) -> tuple[Any, HandtakeError | None, tuple[str, ...]]:
    module, _, name = function.partition(":")
    _NOTES.said = said = list[str]()
    warnings.simplefilter("always", HandtakeWarning)
    warnings.showwarning = _note
    try:
        return getattr(import_module(module), name)(*task), None, tuple(dict.fromkeys(said))
    except HandtakeError as error:
        return None, HandtakeError(str(error)), tuple(dict.fromkeys(said))
    finally:
        del _NOTES.said


_NOTES, _SHOW = threading.local(), warnings.showwarning  # a cluster's worker may run tasks in several threads


def _note(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
    if issubclass(category, HandtakeWarning) and hasattr(_NOTES, "said"):
        _NOTES.said.append(str(message))
    else:
        _SHOW(message, category, *more, **named)


class _Processes:
    """Each has an executor of its own, so that a death costs only the task that was in it."""

    tries = _TRIES

    def __init__(self, count: int | None) -> None:
        import loky

        self.room = count or loky.cpu_count()
        threads = str(max(loky.cpu_count() // self.room, 1))
        environment = dict.fromkeys(_THREADS, "1") | {"HANDTAKE_THREADS": threads}
        self._new = lambda: loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=environment)
        self._idle, self._busy = list[Any](), dict[Future[Any], Any]()

    def submit(self, function: str, task: tuple[Any, ...]) -> Future[Any]:
        from loky import BrokenProcessPool

        executor = self._idle.pop() if self._idle else self._new()
        try:
            future: Future[Any] = executor.submit(_attempt, function, task)
        except BrokenProcessPool:  # it died between tasks
            return self.submit(function, task)
        self._busy[future] = executor
        return future

    def died(self, future: Future[Any]) -> bool:
        from loky import BrokenProcessPool

        executor, broken = self._busy.pop(future), isinstance(future.exception(), BrokenProcessPool)
        self._idle += [] if broken else [executor]
        return broken

    def close(self) -> None:
        for executor in (*self._busy.values(), *self._idle):
            executor.shutdown(kill_workers=executor not in self._idle)


def _serve(parent: int) -> None:
    """A signal to stop is for the parent to act on, and a worker does not outlive it."""

    def watch() -> None:
        if os.name == "nt":  # where an orphan keeps its parent's number
            import psutil

            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
        while os.name != "nt" and os.getppid() == parent:
            time.sleep(2 * _TICK)
        os._exit(3)

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    gc.set_threshold(GC_THRESHOLD)


class _Cluster:
    """The scheduler itself gives a dead worker's tasks to another."""

    tries = 1

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise HandtakeError(
                'A scheduler needs Dask. Run pip install -e ".[dask]" in handtake\'s folder.'
            ) from error
        try:
            self._client = Client(address, timeout=_CONNECTING, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise HandtakeError(
                f"No Dask scheduler answers at {address} ({error}). Start one, and give it as tcp://HOST:8786."
            ) from error
        self._address, self._executor = address, self._client.get_executor(pure=False)
        self._threads, self._counted = 0, -_CONNECTING

    @property
    def room(self) -> int:
        """Workers may join at any time."""
        if time.monotonic() - self._counted > _CONNECTING and self._client.status == "running":
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            if not self._threads:
                warnings.warn(f"{self._address} has no workers. Waiting for one.", HandtakeWarning, stacklevel=1)
        return 2 * max(self._threads, 1)

    def submit(self, function: str, task: tuple[Any, ...]) -> Future[Any]:
        if self._client.status != "running":
            raise self._lost()
        future: Future[Any] = self._executor.submit(_attempt, function, task)
        return future

    def died(self, future: Future[Any]) -> bool:
        from distributed import KilledWorker

        if future.cancelled() or isinstance(future.exception(), CancelledError):
            raise self._lost()
        return isinstance(future.exception(), KilledWorker)

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()

    def _lost(self) -> HandtakeError:
        return HandtakeError(f"The scheduler at {self._address} has gone. What is done is kept: start it, and go on.")
