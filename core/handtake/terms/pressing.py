"""Two hands do not pass through each other."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.geometry.nearest import nearest
from handtake.model.pose import Pose
from handtake.solver.pulls import rates
from handtake.solver.system import Scene, System

_NEAR = 0.012  # metres: skin that is further from the other's is left out of a round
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
        near = beside(ours, theirs), beside(theirs, ours)
        (a, b), (d, c) = _facing(ours, theirs, *near), _facing(theirs, ours, *near[::-1])
        self._skin = np.concatenate([a, c]), np.concatenate([b, d])
        self._normals = np.concatenate([theirs.normals[b], -ours.normals[c]])

    def add(self, scene: Scene, system: System) -> None:
        ours, theirs = scene[self.body], scene[self.other]
        offsets = ours.markers[ours.body.balls, None] - theirs.markers[theirs.body.balls]
        apart = np.sqrt(np.einsum("abc,abc->ab", offsets, offsets)) + 1e-9
        gaps = apart - ours.body.ball_radii[:, None] * ours.size - theirs.body.ball_radii * theirs.size
        a, b = np.nonzero(gaps < 0)
        starts = ours.body.balls.start, theirs.body.balls.start
        self._push(scene, system, (a + starts[0], b + starts[1]), offsets[a, b] / apart[a, b, None], gaps[a, b], 1.0)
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


def beside(pose: Pose, other: Pose) -> Array:
    """The numbers of the vertices that may be near the other's skin."""
    balls = other.markers[other.body.balls]
    found = nearest(pose.vertices, balls)
    offsets = pose.vertices - balls[found]
    reach = 1.5 * other.body.ball_radii[found] * other.size + _NEAR
    return np.flatnonzero(np.einsum("vc,vc->v", offsets, offsets) < reach**2)


def _facing(pose: Pose, other: Pose, own: Array, others: Array) -> tuple[Array, Array]:
    if not (len(own) and len(others)):
        return own[:0], own[:0]
    found = others[nearest(pose.vertices[own], other.vertices[others])]
    near = np.linalg.norm(pose.vertices[own] - other.vertices[found], axis=1) < _NEAR
    keep = near & ((pose.normals[own] * other.normals[found]).sum(1) < _OPPOSED)
    return own[keep], found[keep]
