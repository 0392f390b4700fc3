"""Two hands do not pass through each other."""

from dataclasses import dataclass

import numpy as np

from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.observe.proximity import may_touch, skin_gaps
from handtake.solver.pulls import rates
from handtake.solver.system import Scene, System

_NEAR = 0.009  # metres: skin that is further from the other's is left out of a round
_OPPOSED = 0.3  # cosine between normals, above which two vertices do not face each other
_SKIN_SHARE = 0.15  # of a pair of balls' weight, for each vertex: many of them feel one touch


@dataclass
class HandCollisions:
    """E = sum of (overlap / sigma)^2 / 2, over pairs of balls, and over vertices under the other's nearest vertex.

    The balls part fingers that are deep in each other, where the nearest skin may be on either side.
    """

    sigma: float  # metres
    body: int = 0
    other: int = 1

    def match(self, scene: Scene) -> None:
        ours, theirs = scene[self.body], scene[self.other]
        self._near = may_touch(ours, theirs)
        if not self._near:
            return
        (a, b), (d, c) = _facing(ours, theirs), _facing(theirs, ours)
        self._skin = np.concatenate([a, c]), np.concatenate([b, d])
        self._normals = np.concatenate([theirs.normals[b], -ours.normals[c]])

    def add(self, scene: Scene, system: System) -> None:
        if not self._near:
            return
        ours, theirs = scene[self.body], scene[self.other]
        balls = [(pose.markers[pose.body.balls], pose.body.ball_radii * pose.size) for pose in (ours, theirs)]
        a, b, ways, gaps = _overlaps(*balls[0], *balls[1])
        self._push(scene, system, (a + ours.body.balls.start, b + theirs.body.balls.start), ways, gaps, 1.0)
        if len(self._normals):
            a, b = self._skin
            gaps = ((ours.vertices[a] - theirs.vertices[b]) * self._normals).sum(1)
            sunk = gaps < 0
            points = a[sunk] + ours.body.skin.start, b[sunk] + theirs.body.skin.start
            self._push(scene, system, points, self._normals[sunk], gaps[sunk], _SKIN_SHARE)

    def _push(self, scene: Scene, system: System, points: tuple, ways: Array, gaps: Array, share: float) -> None:
        def rows() -> dict[int, Array]:
            ends = zip((self.body, self.other), points, (ways, -ways), strict=True)
            return {body: rates(scene[body], own, way, system) for body, own, way in ends}

        system.add_residuals(gaps, share / self.sigma**2, np.inf, rows)


def _facing(pose: Pose, other: Pose) -> tuple[Array, Array]:
    """The vertices that are near the other's skin and face it, and the other's nearest."""
    gaps, found = skin_gaps(pose.vertices, other)
    own = np.flatnonzero(gaps < _NEAR)
    own = own[np.einsum("vc,vc->v", pose.normals[own], other.normals[found[own]]) < _OPPOSED]
    return own, found[own]


@kernel
def _overlaps(centres: Array, radii: Array, others: Array, other_radii: Array) -> tuple[Array, Array, Array, Array]:
    """Each pair of balls that overlap, the way from the second to the first, and the gap, which is negative."""
    pairs, found, count = np.empty((2, len(radii) * len(others)), np.int64), np.empty((len(radii) * len(others), 4)), 0
    for a in range(len(radii)):
        for b in range(len(others)):
            x, y, z = centres[a, 0] - others[b, 0], centres[a, 1] - others[b, 1], centres[a, 2] - others[b, 2]
            apart = np.sqrt(x * x + y * y + z * z) + 1e-9
            if apart < radii[a] + other_radii[b]:
                pairs[0, count], pairs[1, count], found[count, 3] = a, b, apart - radii[a] - other_radii[b]
                found[count, 0], found[count, 1], found[count, 2] = x / apart, y / apart, z / apart
                count += 1
    return pairs[0, :count], pairs[1, :count], found[:count, :3], found[:count, 3]
