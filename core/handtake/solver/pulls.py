"""Pulls on a body's points: the residual that most terms share, and its analytic Jacobian."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from handtake.geometry.camera import moved_point
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.numeric.simd import DOUBLES, load, store
from handtake.solver.sums import add_gradient, add_product, losses
from handtake.solver.system import Scene, System

EVERY_WAY = np.eye(3)[None]
_NO_ANCHORS = np.zeros(0, np.int64)


class Pulls(NamedTuple):
    """E = sum of weight * rho(|directions (point - anchor - target)|^2) / 2.

    One direction makes a distance to a plane, two to a line and three to a point. The loss is Cauchy's,
    rho(s) = c^2 log(1 + s / c^2), with c the `loss_scale`: a residual far beyond it hardly pulls.
    """

    points: Array  # (M,) int64, numbers of the body's points
    targets: Array  # (M, 3)
    directions: Array  # (M, K, 3), or (1, K, 3) if all share them
    weights: Array  # (M,) per square metre, or (1,)
    loss_scale: float = np.inf  # metres
    anchors: Array = _NO_ANCHORS  # (M,) points of the same body that the targets are measured from


class PullTerm(ABC):
    """A term whose correspondences are pulls on one body."""

    body: int = 0
    pulls: Pulls

    @abstractmethod
    def match(self, scene: Scene) -> None:
        """Set `pulls`."""

    def add(self, scene: Scene, system: System) -> None:
        pose, pulls = scene[self.body], self.pulls
        if not len(pulls.points):
            return
        if not system.derivatives:
            system.energy += _energy(*pulls, *pose.skinning)
        elif not system.shape:  # the same as below, in one call
            sums = system.gradient, system.hessian, system.starts[self.body]
            system.energy += _add_pulls(*pulls, *pose.skinning, pose.twists, *sums)
        else:
            misses = _misses(pulls.points, pulls.anchors, pulls.targets, pulls.directions, *pose.skinning)
            rows = _rows(pose, pulls.points, pulls.anchors, pulls.directions, system)
            system.add_residuals(misses, pulls.weights, pulls.loss_scale, lambda: {self.body: rows})


def rates(pose: Pose, points: Array, directions: Array, system: System) -> Array:
    """A row for each of the body's `points`: how fast it moves along its direction, with each parameter."""
    return _rows(pose, points, _NO_ANCHORS, np.ascontiguousarray(directions).reshape(-1, 1, 3), system)


def rigid_rates(pose: Pose, places: Array, directions: Array) -> Array:
    """The same for (M, 3) `places` in the world that move with a body's root. Its size is taken as fixed."""
    return _rigid_rows(pose.x, places, np.ascontiguousarray(directions).reshape(-1, 3))


def _rows(pose: Pose, points: Array, anchors: Array, directions: Array, system: System) -> Array:
    body, given = pose.body, (points, anchors, directions, *pose.skinning)
    shape = min(system.shape, len(pose.x) - body.size)
    rows = _pose_rows(*given, pose.twists, body.size + shape)
    if shape:
        _shape_rows(*given, body.point_modes, body.head_modes, body.skeleton.parents, body.size, shape - 1, rows)
    return rows


@kernel
def _energy(
    points: Array,
    targets: Array,
    ways: Array,
    weights: Array,
    loss_scale: float,
    anchors: Array,
    moves: Array,
    rest: Array,
    bones: Array,
    shares: Array,
) -> float:
    return losses(_misses(points, anchors, targets, ways, moves, rest, bones, shares), weights, loss_scale)[0]


@kernel
def _add_pulls(
    points: Array,
    targets: Array,
    ways: Array,
    weights: Array,
    loss_scale: float,
    anchors: Array,
    moves: Array,
    rest: Array,
    bones: Array,
    shares: Array,
    twists: Array,
    gradient: Array,
    hessian: Array,
    start: int,
) -> float:
    misses = _misses(points, anchors, targets, ways, moves, rest, bones, shares)
    rows = _pose_rows(points, anchors, ways, moves, rest, bones, shares, twists, twists.shape[2])
    energy, slopes = losses(misses, weights, loss_scale)
    add_gradient(gradient, start, rows, slopes, misses)
    add_product(hessian, start, start, rows, rows, slopes)
    return energy


@kernel
def _misses(
    points: Array, anchors: Array, targets: Array, ways: Array, moves: Array, rest: Array, bones: Array, shares: Array
) -> Array:
    misses = np.empty((len(points), ways.shape[1]))
    for m in range(len(points)):
        x, y, z, way = -targets[m, 0], -targets[m, 1], -targets[m, 2], min(m, len(ways) - 1)
        for end in range(2 if len(anchors) else 1):
            i = anchors[m] if end else points[m]
            for k in range(bones.shape[1]):
                if shares[i, k] == 0:
                    break
                (px, py, pz), share = moved_point(moves[bones[i, k]], rest, i), shares[i, k] * (1 - 2 * end)
                x, y, z = x + share * px, y + share * py, z + share * pz
        for d in range(ways.shape[1]):
            misses[m, d] = ways[way, d, 0] * x + ways[way, d, 1] * y + ways[way, d, 2] * z
    return misses


@kernel
def _pose_rows(
    points: Array,
    anchors: Array,
    ways: Array,
    moves: Array,
    rest: Array,
    bones: Array,
    shares: Array,
    twists: Array,
    width: int,
) -> Array:
    """A twist (v, w) moves a point p along n at v . n + w . (p x n), summed over the bones that carry p."""
    rows = np.zeros((len(points) * ways.shape[1], -(-width // DOUBLES) * DOUBLES))
    for m in range(len(points)):
        way = min(m, len(ways) - 1)
        for end in range(2 if len(anchors) else 1):
            i = anchors[m] if end else points[m]
            for k in range(bones.shape[1]):
                if shares[i, k] == 0:
                    break
                b, share = bones[i, k], shares[i, k] * (1 - 2 * end)
                x, y, z = moved_point(moves[b], rest, i)
                for d in range(ways.shape[1]):
                    nx, ny, nz = share * ways[way, d, 0], share * ways[way, d, 1], share * ways[way, d, 2]
                    wrench, row = (nx, ny, nz, y * nz - z * ny, z * nx - x * nz, x * ny - y * nx), m * ways.shape[1] + d
                    for column in range(0, twists.shape[2], DOUBLES):
                        rate = load(rows, (row, column), DOUBLES)
                        for r in range(6):
                            rate += wrench[r] * load(twists, (b, r, column), DOUBLES)
                        store(rows, (row, column), rate)
    return rows


@kernel
def _shape_rows(
    points: Array,
    anchors: Array,
    ways: Array,
    moves: Array,
    rest: Array,
    bones: Array,
    shares: Array,
    point_modes: Array,
    head_modes: Array,
    parents: Array,
    size: int,
    modes: int,
    rows: Array,
) -> None:
    """Fill in the column of the `size`, and of so many `modes`. A mode moves a point, and the pivots before it."""
    drift = np.zeros((len(head_modes), 3, modes))  # of each bone's translation
    for b in range(1, len(parents)):
        for r in range(3):
            for s in range(modes):
                drift[b, r, s] = drift[parents[b], r, s]
                for c in range(3):
                    drift[b, r, s] += (moves[parents[b], r, c] - moves[b, r, c]) * head_modes[b, c, s]
    for row in range(len(rows)):
        m, d = divmod(row, ways.shape[1])
        way = min(m, len(ways) - 1)
        for end in range(2 if len(anchors) else 1):
            i = anchors[m] if end else points[m]
            for k in range(bones.shape[1]):
                if shares[i, k] == 0:
                    break
                b, share = bones[i, k], shares[i, k] * (1 - 2 * end)
                place = moved_point(moves[b], rest, i)
                n = share * ways[way, d, 0], share * ways[way, d, 1], share * ways[way, d, 2]
                for c in range(3):
                    rows[row, size] += (place[c] - moves[0, c, 3]) * n[c]
                    at_rest = n[0] * moves[b, 0, c] + n[1] * moves[b, 1, c] + n[2] * moves[b, 2, c]
                    for s in range(modes):
                        rows[row, size + 1 + s] += at_rest * point_modes[i, c, s] + n[c] * drift[b, c, s]


@kernel
def _rigid_rows(x: Array, places: Array, ways: Array) -> Array:
    rows = np.zeros((len(places), DOUBLES))
    for m in range(len(places)):
        way = min(m, len(ways) - 1)
        for r in range(3):
            a, b = (r + 1) % 3, (r + 2) % 3
            rows[m, r] = ways[way, r]
            rows[m, 3 + r] = (places[m, a] - x[a]) * ways[way, b] - (places[m, b] - x[b]) * ways[way, a]
    return rows
