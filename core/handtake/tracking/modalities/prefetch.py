"""Running a keypoint detector on another core, from what the last frame showed. It takes longer than all the rest."""

from collections.abc import Sequence
from functools import partial
from math import inf

from handtake.detect.detectors import Detectors
from handtake.model.anatomy import SIDES
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import KeypointObservation
from handtake.parallel.threads import Task
from handtake.tracking.config.modalities import RGBD
from handtake.tracking.state import Frameset


class KeypointPrefetch:
    def __init__(self, detectors: Detectors) -> None:
        self.detectors = detectors
        self.index = -1  # of the forward pass's frame
        self._upcoming: Frameset | None = None
        self._tasks: dict[tuple[int, str], Task[KeypointObservation | None]] = {}
        self._requests: dict[str, tuple[Array, bool]] = {}  # for the next frame: the joints, and whether to be fast
        self._search: Task[list[KeypointObservation]] | None = None  # for a second hand, in an earlier frame
        self._searched = -inf

    def can_read(self, frameset: Frameset | None) -> bool:
        return bool(self.detectors and frameset and frameset.has_first and frameset.first.color is not None)

    def begin(self, frameset: Frameset, upcoming: Frameset | None) -> None:
        for key in [key for key in self._tasks if key[0] != frameset.index]:
            self._tasks.pop(key).drop()
        for side in self._requests:
            self._start(frameset, side)
        self._requests = {}
        self._upcoming = upcoming
        self.index = frameset.index

    def request(self, side: str, joints: Array, fast: bool) -> None:
        self._requests[side] = joints, fast
        self._start(self._upcoming, side)

    def take(self, index: int, side: str) -> Task[KeypointObservation | None] | None:
        return self._tasks.pop((index, side), None)

    def detect(self, frameset: Frameset, followed: Sequence[Array], any_known: bool) -> list[KeypointObservation]:
        """While a hand is followed, an image is searched only if a search of an earlier one has shown another."""
        idle = not (any_known or self._requests)
        waited = frameset.time - self._searched
        if not idle and waited < RGBD.search_duration_s:
            return []
        search = partial(self.detectors.detect, frameset.shots[0], followed, len(SIDES))
        earlier = self._search
        self._search = None
        if idle:
            if earlier:
                earlier.drop()
            return search()
        if earlier and (found := earlier.result()):
            if waited >= RGBD.search_lifetime_s:
                return search()
            again = self.detectors.refine(frameset.shots[0], "right", found[0].lifted(1.0))  # it is of either side
            return [again] if again else []
        interval = RGBD.search_interval_s * (2 if self._requests else 1)  # it would hold up the next frame's keypoints
        if waited > (interval if followed else RGBD.search_lifetime_s):
            self._search = Task(search)
            self._searched = frameset.time
        return []

    def _start(self, frameset: Frameset | None, side: str) -> None:
        if frameset and (frameset.index, side) not in self._tasks and self.can_read(frameset):
            work = partial(self.detectors.refine, frameset.shots[0], side, *self._requests[side])
            self._tasks[frameset.index, side] = Task(work)
