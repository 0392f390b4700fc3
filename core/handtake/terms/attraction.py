"""Two parts that are known to touch come together: two fingertips, or skin and skin."""

import numpy as np
from scipy.spatial import KDTree

from handtake.geometry.rotation import unit
from handtake.numeric.arrays import Array
from handtake.solver.pulls import rates
from handtake.solver.system import Scene, System


class Attraction:
    """E = (max(|a - b| - reach, 0) / sigma)^2 / 2, for the nearest two of the given points. `other` may be `body`.

    With a `share` under 1, only that much of the gap that it first finds is closed.
    """

    body = 0
    other = 1

    def __init__(self, points: Array, other_points: Array, reach: float, sigma: float, share: float = 1.0) -> None:
        self._points = points, other_points
        self._reach = reach
        self._sigma = sigma
        self._share = share

    def match(self, scene: Scene) -> None:
        ours = scene[self.body].places(self._points[0])
        theirs = scene[self.other].places(self._points[1])
        gaps, nearest = KDTree(theirs).query(ours)
        first = int(gaps.argmin())
        self._pair = self._points[0][[first]], self._points[1][[nearest[first]]]
        self._reach += (1 - self._share) * max(gaps[first] - self._reach, 0.0)
        self._share = 1.0

    def add(self, scene: Scene, system: System) -> None:
        ours, theirs = scene[self.body], scene[self.other]
        offset = ours.places(self._pair[0]) - theirs.places(self._pair[1])
        gap = np.linalg.norm(offset, axis=1) - self._reach
        if gap[0] <= 0:
            return

        def rows() -> dict[int, Array]:
            pulled = rates(ours, self._pair[0], unit(offset), system)
            pulling = rates(theirs, self._pair[1], -unit(offset), system)
            return (
                {self.body: pulled + pulling} if self.body == self.other else {self.body: pulled, self.other: pulling}
            )

        system.add_residuals(gap, self._sigma**-2, np.inf, rows)
