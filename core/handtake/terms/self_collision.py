"""Quick self-collision, between spheres that stand in for the flesh."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from handtake.model.body import Body
from handtake.model.hand import PALM_PART, point_parts
from handtake.numeric.arrays import Array, kernel
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene, System


@dataclass
class SelfCollisions(PullTerm):
    """E = sum of (overlap / sigma)^2 / 2, over the pairs of balls that overlap.

    The pairs are found anew for every trial pose. Were they fixed, a finger that had been pushed out would feel
    nothing in the next round, and go straight back in.
    """

    sigma: float  # metres

    def match(self, scene: Scene) -> None:
        self._size = scene[self.body].size

    def add(self, scene: Scene, system: System) -> None:
        pose = scene[self.body]
        first, second, apart, directions = _overlaps(pose.markers, *_pairs(pose.body), self._size)
        if len(first):
            self.pulls = Pulls(first, apart, directions, np.array([self.sigma**-2]), anchors=second)
            super().add(scene, system)


@cache
def _pairs(body: Body) -> tuple[Array, Array]:
    """The pairs that can meet, and the distance at which each touches."""
    centres, parts = body.points[body.balls], point_parts(body)[body.balls]
    a, b = np.triu_indices(len(centres), 1)
    reach = body.ball_radii[a] + body.ball_radii[b]
    neighbours = (np.minimum(parts[a], parts[b]) <= PALM_PART) & (
        np.linalg.norm(centres[a] - centres[b], axis=1) < 2 * reach
    )
    keep = (parts[a] != parts[b]) & (np.maximum(parts[a], parts[b]) > PALM_PART) & ~neighbours
    return np.stack([a[keep], b[keep]], axis=1) + body.balls.start, reach[keep]


@kernel
def _overlaps(centres: Array, pairs: Array, reach: Array, size: float) -> tuple[Array, Array, Array, Array]:
    first, second = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int64)
    apart, directions = np.empty((len(pairs), 3)), np.empty((len(pairs), 1, 3))
    count = 0
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        squared = 1e-12
        for c in range(3):
            squared += (centres[a, c] - centres[b, c]) ** 2
        if squared < (size * reach[k]) ** 2:
            for c in range(3):
                directions[count, 0, c] = (centres[a, c] - centres[b, c]) / np.sqrt(squared)
                apart[count, c] = directions[count, 0, c] * size * reach[k]
            first[count], second[count] = a, b
            count += 1
    return first[:count], second[:count], apart[:count], directions[:count]
