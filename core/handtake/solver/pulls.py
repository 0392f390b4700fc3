"""Pulls on a body's points: the residual that most terms share, and its analytic Jacobian."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array, kernel
from handtake.geometry.rotation import cross
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.solver.system import Scene, System

EVERY_WAY = np.eye(3)[None]
_NO_ANCHORS, _NO_ROWS = np.zeros(0, np.int64), np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Pulls:
    """E = sum of weight * rho(|directions (point - anchor - target)|^2) / 2.

    One direction makes a distance to a plane, two to a line and three to a point. The loss is Cauchy's,
    rho(s) = c^2 log(1 + s / c^2), with c the `softness`: a residual far beyond it hardly pulls.
    """

    points: Array  # (M,) int64, numbers of the body's points
    targets: Array  # (M, 3)
    directions: Array  # (M, K, 3), or (1, K, 3) if all share them
    weights: Array  # (M,) per square metre
    softness: float = np.inf  # metres
    anchors: Array | None = None  # (M,) points of the same body that the targets are measured from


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
        system.energy += _pulled(pose, pulls, system.starts[self.body], system, _NO_ROWS)


def rates(pose: Pose, points: Array, directions: Array, system: System) -> Array:
    """(M, P): how fast each of the body's `points` moves along its direction, with each of the body's parameters."""
    rows = np.zeros((len(points), len(pose.x)))
    if len(points):
        along = np.ascontiguousarray(directions).reshape(-1, 1, 3)
        _pulled(pose, Pulls(points, np.zeros((len(points), 3)), along, np.zeros(len(points))), 0, system, rows)
    return rows


def rigid_rates(pose: Pose, places: Array, directions: Array) -> Array:
    """The same for (M, 3) `places` in the world that move with a body's root. Its size is taken as fixed."""
    rows = np.zeros((len(places), len(pose.x)))
    rows[:, POSITION], rows[:, ROTATION] = directions, cross(places - pose.x[POSITION], directions)
    return rows


def _pulled(pose: Pose, pulls: Pulls, start: int, system: System, rows: Array) -> float:
    body = pose.body
    return _add_pulls(
        (pulls.points, _NO_ANCHORS if pulls.anchors is None else pulls.anchors),
        pulls.targets,
        pulls.directions,
        pulls.weights,
        1 / pulls.softness**2,
        (pose.transforms, pose.rest_points, body.bones, body.weights),
        (pose.hinges, body.skeleton.chains, body.skeleton.hinge_angles, body.skeleton.hinge_gains),
        (body.point_modes, body.head_modes, body.skeleton.parents),
        (start, body.size, len(pose.x) if system.shape else body.size),
        system.gradient,
        system.hessian,
        rows,
    )


@kernel
def _drift(transforms: Array, head_modes: Array, parents: Array) -> Array:
    """(B, 3, S): how each bone's translation changes with each mode of shape, as its pivot moves."""
    drift = np.zeros(head_modes.shape)
    for b in range(1, len(parents)):
        for r in range(3):
            for s in range(head_modes.shape[2]):
                drift[b, r, s] = drift[parents[b], r, s]
                for c in range(3):
                    drift[b, r, s] += (transforms[parents[b], r, c] - transforms[b, r, c]) * head_modes[b, c, s]
    return drift


@kernel
def _add_pulls(
    ends: tuple,
    targets: Array,
    directions: Array,
    strengths: Array,
    inverse_softness: float,
    skin: tuple,
    chain: tuple,
    shape: tuple,
    layout: tuple,
    gradient: Array,
    hessian: Array,
    rows: Array,
) -> float:
    """Return the energy. Unless `gradient` is empty, add J'Wr to it and J'WJ to `hessian`, or put J in any `rows`.

    A hinge of direction w through c moves a point p at w x (p - c), so its entry in the row of direction n is
    w . ((p - c) x n), summed over the bones that carry p.
    """
    transforms, rest, bones, weights = skin
    hinges, chains, hinge_angles, hinge_gains = chain
    point_modes, head_modes, parents = shape
    start, size_column, columns = layout
    derivatives, with_shape = len(gradient) > 0, len(gradient) > 0 and columns > size_column
    drift = _drift(transforms, head_modes, parents) if with_shape else head_modes
    end_count, influences = 2 if len(ends[1]) else 1, bones.shape[1]
    carried, shares = np.empty((2 * influences, 3)), np.empty(2 * influences)  # the point as each bone has it
    carriers, owners = np.empty(2 * influences, np.int64), np.empty(2 * influences, np.int64)
    residuals, row = np.empty(directions.shape[1]), np.empty(columns)
    local = np.zeros((columns if derivatives else 0, columns))
    energy = 0.0
    for m in range(len(targets)):
        count, way = 0, m if len(directions) > 1 else 0
        x, y, z = -targets[m, 0], -targets[m, 1], -targets[m, 2]
        for end in range(end_count):
            i = ends[end][m]
            for k in range(influences):
                if weights[i, k] == 0:
                    break
                b, share = bones[i, k], weights[i, k] * (1 - 2 * end)
                for r in range(3):
                    turned = transforms[b, r, 0] * rest[i, 0] + transforms[b, r, 1] * rest[i, 1]
                    carried[count, r] = turned + transforms[b, r, 2] * rest[i, 2] + transforms[b, r, 3]
                x, y, z = x + share * carried[count, 0], y + share * carried[count, 1], z + share * carried[count, 2]
                shares[count], carriers[count], owners[count] = share, b, i
                count += 1
        squared = 0.0
        for d in range(len(residuals)):
            residuals[d] = directions[way, d, 0] * x + directions[way, d, 1] * y + directions[way, d, 2] * z
            squared += residuals[d] ** 2
        relative = squared * inverse_softness
        energy += 0.5 * strengths[m] * (np.log1p(relative) / inverse_softness if inverse_softness > 0 else squared)
        if not derivatives:
            continue

        weight = strengths[m] / (1 + relative)
        for d in range(len(residuals)):
            for column in range(columns):
                row[column] = 0.0
            for k in range(count):
                b = carriers[k]
                nx, ny, nz = directions[way, d, 0], directions[way, d, 1], directions[way, d, 2]
                nx, ny, nz = nx * shares[k], ny * shares[k], nz * shares[k]
                px, py, pz = carried[k, 0], carried[k, 1], carried[k, 2]
                x, y, z = px - transforms[0, 0, 3], py - transforms[0, 1, 3], pz - transforms[0, 2, 3]
                row[0], row[1], row[2] = row[0] + nx, row[1] + ny, row[2] + nz
                row[3], row[4], row[5] = row[3] + y * nz - z * ny, row[4] + z * nx - x * nz, row[5] + x * ny - y * nx
                if with_shape:
                    row[size_column] += x * nx + y * ny + z * nz
                    for c in range(3):
                        at_rest = nx * transforms[b, 0, c] + ny * transforms[b, 1, c] + nz * transforms[b, 2, c]
                        n = nx if c == 0 else ny if c == 1 else nz
                        for s in range(drift.shape[2]):
                            row[size_column + 1 + s] += at_rest * point_modes[owners[k], c, s] + n * drift[b, c, s]
                for link in range(chains.shape[1]):
                    h = chains[b, link]
                    if h < 0:
                        break
                    x, y, z = px - hinges[h, 3], py - hinges[h, 4], pz - hinges[h, 5]
                    rate = hinges[h, 0] * (y * nz - z * ny) + hinges[h, 1] * (z * nx - x * nz)
                    row[6 + hinge_angles[h]] += hinge_gains[h] * (rate + hinges[h, 2] * (x * ny - y * nx))
            for a in range(columns):
                if len(rows):
                    rows[m, a] = row[a]
                elif row[a] != 0:
                    scaled = weight * row[a]
                    gradient[start + a] += scaled * residuals[d]
                    for column in range(columns):
                        local[a, column] += scaled * row[column]
    for a in range(len(local)):
        for column in range(columns):
            hessian[start + a, start + column] += local[a, column]
    return energy
