"""Self-collision by cone-shaped distance fields on crossing triangles: Tzionas 2014, section 3.2.4."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from handtake.geometry.bvh import Hierarchy
from handtake.geometry.mesh import along_segment
from handtake.geometry.rotation import cross, unit
from handtake.model.anatomy import MIDDLE_KNUCKLE, MM
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene

_SIGMA = 0.5  # the cone's field of view. The field is written in millimetres.
_CREASE = 0.45  # palm lengths: a digit creases against the bones of the palm that are this near its root
_FURTHEST = 2.0  # millimetres in a round: the field grows as the square of the depth, and would overshoot


@dataclass
class ConeCollisions(PullTerm):
    """E = sum of Psi^2 / (2 sigma^2), over the corners of each triangle in the cone of one that it crosses.

    Each is pushed back by Psi along its own normal, and the receiver is pushed the other way.
    """

    sigma: float  # metres
    grows: bool = False  # pairs that have crossed stay in the set, as in Ballan 2012, algorithm 1
    _pairs: Array = field(default_factory=lambda: np.zeros((0, 2), np.int64))

    def match(self, scene: Scene) -> None:
        pose = scene[self.body]
        pairs, triangles = crossing_faces(pose), pose.body.triangles.astype(np.int64)
        if self.grows:
            self._pairs = pairs = np.unique(np.vstack([self._pairs, pairs]), axis=0)
        intruders, receivers = triangles[pairs.ravel()].ravel(), np.repeat(triangles[pairs[:, ::-1].ravel()], 3, axis=0)
        points, corners, normals = pose.vertices[intruders], pose.vertices[receivers] / MM, pose.normals[intruders]
        depths = cone_field(points / MM, corners)
        inside, start = depths > 0, pose.body.skin.start
        anchors, normals, pushes = receivers[inside, 0], normals[inside], np.minimum(depths[inside], _FURTHEST) * MM
        targets = points[inside] - pose.vertices[anchors] - normals * pushes[:, None]
        weights, directions = np.full(len(targets), self.sigma**-2), normals.reshape(-1, 1, 3)
        self.pulls = Pulls(intruders[inside] + start, targets, directions, weights, anchors=anchors + start)


def cone_field(points: Array, corners: Array) -> Array:
    """Psi (equations 6 to 8) at each of the (N, 3) `points`, of the triangle with those (N, 3, 3) `corners`."""
    a, b = corners[:, 0] - corners[:, 2], corners[:, 1] - corners[:, 2]
    area = cross(a, b)
    spoke = cross(_dot(a, a)[:, None] * b - _dot(b, b)[:, None] * a, area) / (2 * _dot(area, area)[:, None] + 1e-18)
    offset, normal = points - corners[:, 2] - spoke, unit(area)  # from the circumcentre
    x = _dot(offset, normal)
    width = np.linalg.norm(spoke, axis=1) * np.maximum(1 - x / _SIGMA, 1e-9) + 1e-18
    phi = np.linalg.norm(offset - x[:, None] * normal, axis=1) / width
    near = -(1 - 2 * _SIGMA) / (4 * _SIGMA**2) * x**2 - x / (2 * _SIGMA) + (3 - 2 * _SIGMA) / 4
    upsilon = np.where(x <= -_SIGMA, 1 - _SIGMA - x, np.where(x < _SIGMA, near, 0))
    return (np.maximum(1 - phi, 0) * upsilon) ** 2


def crossing_faces(pose: Pose) -> Array:
    """(K, 2) triangles of the skin that pass through each other, away from the creases of the joints."""
    hierarchy, bones, may_meet = _prepared(pose.body)
    return hierarchy.crossings(pose.vertices, bones, may_meet)


@cache
def _prepared(body: Body) -> tuple[Hierarchy, Array, Array]:
    bones, skeleton = body.bones[body.skin, 0][body.triangles[:, 0]].astype(np.int64), body.skeleton
    of_palm = skeleton.parents <= 0
    # Skinning folds the skin into itself at a bent joint, where real skin would crease.
    creased = np.eye(len(of_palm), dtype=bool) | (skeleton.parents[:, None] == np.arange(len(of_palm)))
    _, offsets = along_segment(skeleton.heads, skeleton.heads[:, None], skeleton.tails[:, None])
    beside = np.linalg.norm(offsets, axis=-1) < _CREASE * np.linalg.norm(body.points[MIDDLE_KNUCKLE])
    creased |= of_palm[:, None] & (of_palm | (of_palm[np.maximum(skeleton.parents, 0)] & beside))
    return Hierarchy.over(body.points[body.skin], body.triangles, bones), bones, ~(creased | creased.T)


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(-1)
