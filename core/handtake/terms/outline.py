"""A prop's outline lies where its pixels end."""

from dataclasses import dataclass, field

import numpy as np

from handtake.geometry.nearest import farthest
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import Patch
from handtake.solver.pulls import rigid_rates
from handtake.solver.system import Scene, System

_REACH = 7  # pixels that are searched, on either side
_SAME_OUTLINE = 2.0  # pixels: a prop that has moved less keeps its edges
_A_PIXEL_AWAY = 0.04  # of evidence, so that the nearest of several equally good places wins
_BEFORE, _FLESH = 0.02, 0.006  # metres: anything this far before the outline hides it, as does a hand this far behind


@dataclass
class Outline:
    """E = mean of rho(d^2) / (2 sigma^2), with d from a point of the outline to the plane of sight through its edge.

    The edge is the place along the outline's normal that best parts the prop's pixels from the others. Where
    something hides the edge, any place behind that is as good, and the point is left alone.
    """

    patch: Patch
    evidence: Array  # for each pixel, from 1 for the prop's to -1
    hands: Array  # marks the pixels that are a hand's
    sigma: float  # metres
    loss_scale: float  # metres
    body: int = 0
    _matched: Pose | None = field(default=None, init=False)

    def match(self, scene: Scene) -> None:
        pose, patch = scene[self.body], self.patch
        if self._matched and farthest(pose.markers, self._matched.markers) < _SAME_OUTLINE * patch.pitch:
            return
        points, self._ways, self._moves, self._count = _edges(
            drawn(pose, patch.camera).depth, patch.depth, self.evidence, self.hands, patch.camera.lens
        )
        self._own, self._matched = (points - pose.transforms[0, :, 3]).dot(pose.transforms[0, :, :3]), pose
        self._offsets = np.einsum("mc,mc->m", points, self._ways) + self._moves

    def met(self, within: float) -> float:
        """The share of the outline that was seen, and this near to its edge, at the last match."""
        return float((np.abs(self._moves) < within).sum() / max(self._count, 1))

    def add(self, scene: Scene, system: System) -> None:
        pose = scene[self.body]
        places, gaps = _gaps(self._own, pose.transforms, pose.size, self._ways, self._offsets)
        weight = 1 / (self.sigma**2 * max(self._count, 1))
        system.add_residuals(gaps, weight, self.loss_scale, lambda: {self.body: rigid_rates(pose, places, self._ways)})


@kernel
def _gaps(own: Array, moves: Array, size: float, ways: Array, offsets: Array) -> tuple[Array, Array]:
    """Where the outline's points are now, and how far from their planes."""
    places, gaps = np.empty(own.shape), np.empty(len(own))
    for m in range(len(own)):
        gaps[m] = -offsets[m]
        for r in range(3):
            turned = moves[0, r, 0] * own[m, 0] + moves[0, r, 1] * own[m, 1] + moves[0, r, 2] * own[m, 2]
            places[m, r] = turned / size + moves[0, r, 3]
            gaps[m] += places[m, r] * ways[m, r]
    return places, gaps


@kernel
def _edges(drawn: Array, depth: Array, evidence: Array, hands: Array, lens: tuple) -> tuple[Array, Array, Array, int]:
    """The outline's points that have an edge, their planes' normals, the metres to them, and the count of all."""
    fx, fy, cx, cy = lens
    height, width = drawn.shape
    found, count, total = np.empty((drawn.size // 2, 7)), 0, 0
    line = np.empty(2 * _REACH)
    for v in range(2, height - 2):
        for u in range(2, width - 2):
            z = np.float64(drawn[v, u])
            if z == np.inf or max(drawn[v - 1, u], drawn[v + 1, u], drawn[v, u - 1], drawn[v, u + 1]) < np.inf:
                continue
            du = dv = 1e-6
            for j in range(-2, 3):
                for i in range(-2, 3):
                    if drawn[v + j, u + i] == np.inf and i * i + j * j < 8:
                        du, dv = du + i, dv + j
            length, total = np.sqrt(du * du + dv * dv), total + 1
            du, dv, score = du / length, dv / length, 0.0
            for k in range(2 * _REACH):  # the outline itself is line[_REACH - 1]
                column, row = int(u + (k + 1 - _REACH) * du + 0.5), int(v + (k + 1 - _REACH) * dv + 0.5)
                line[k] = 0.0
                if 0 <= column < width and 0 <= row < height:
                    hidden = 0 < depth[row, column] < z + (_FLESH if hands[row, column] else -_BEFORE)
                    line[k] = 0.0 if hidden and evidence[row, column] <= 0 else evidence[row, column]
            best, edge = -_A_PIXEL_AWAY * _REACH, 0
            for k in range(2 * _REACH):
                score += line[k]
                if score - _A_PIXEL_AWAY * abs(k + 1 - _REACH) > best:
                    best, edge = score - _A_PIXEL_AWAY * abs(k + 1 - _REACH), k + 1
            if edge == _REACH and not (line[edge - 1] > 0 > line[edge]):
                continue
            x, y = (u - cx) / fx, (v - cy) / fy
            scale = 1 / np.sqrt(1 + (du * x + dv * y) ** 2)
            for k, value in enumerate((x * z, y * z, z, du * scale, dv * scale, -(du * x + dv * y) * scale)):
                found[count, k] = value
            found[count, 6] = (edge - _REACH) * z / fx * scale
            count = min(count + 1, len(found) - 1)
    return found[:count, :3].copy(), found[:count, 3:6].copy(), found[:count, 6].copy(), total
