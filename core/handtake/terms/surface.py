"""Every point of the depth cloud lies on the skin."""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.camera import Camera, nearest_pixels
from handtake.geometry.nearest import nearest
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import FOREARM, Cloud
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene
from handtake.support.lazy import lazy

_FACING = 0.12  # cosine: vertices a little beyond the outline still count as seen
_VERTEX_GAP = 0.004  # metres: a point further than this to the side of its vertex is pulled straight at it
_BEHIND = 0.008  # metres behind what is drawn at its pixel, that a vertex is hidden
_FOREARM_SHARE = 0.25  # the stub is a poor likeness of an arm or a sleeve


@dataclass
class Surface(PullTerm):
    """E = mean of rho((n . (v - point))^2) / (2 sigma^2), with v the nearest vertex that faces the camera.

    It is a mean because neighbouring pixels share their errors: more of them is not more evidence.
    """

    cloud: Cloud
    sigma: float  # metres
    loss_scale: float  # metres

    def match(self, scene: Scene) -> None:
        pose, points = scene[self.body], self.cloud.points
        matched, directions = _matched(points, self.candidates(pose), pose.vertices, pose.normals)
        self.pulls = Pulls(matched + pose.body.skin.start, points, directions, self._weights, self.loss_scale)

    @lazy
    def _weights(self) -> Array:
        labels = self.cloud.labels
        return np.where(labels == FOREARM, _FOREARM_SHARE, 1.0) / (self.sigma**2 * max(len(labels), 1))

    def candidates(self, pose: Pose) -> Array:
        return facing(pose.vertices, pose.normals)


@dataclass
class SurfaceInSight(Surface):
    """The same without the vertices that are hidden. It is slower, and needs a pose that is nearly right."""

    camera: Camera

    def candidates(self, pose: Pose) -> Array:
        seen, depth = super().candidates(pose), drawn(pose, self.camera).depth
        u, v = nearest_pixels(self.camera, self.camera.project(pose.vertices[seen]))
        shown = seen[pose.vertices[seen, 2] < depth[v, u] + _BEHIND]
        return shown if len(shown) else seen


@kernel
def facing(vertices: Array, normals: Array) -> Array:
    """The numbers of the vertices that face the camera. There is always at least one."""
    seen, count = np.zeros(len(vertices), np.int64), 0
    for i in range(len(vertices)):
        x, y, z = vertices[i, 0], vertices[i, 1], vertices[i, 2]
        seen[count] = i
        count += x * normals[i, 0] + y * normals[i, 1] + z * normals[i, 2] < _FACING * z
    return seen[: max(count, 1)]


@kernel
def _matched(points: Array, seen: Array, vertices: Array, normals: Array) -> tuple[Array, Array]:
    """Each point's nearest among the `seen` vertices, and the direction in which it is measured."""
    places, directions = np.empty((len(seen), 3)), np.empty((len(points), 1, 3))
    for k in range(len(seen)):
        for c in range(3):
            places[k, c] = vertices[seen[k], c]
    matched = nearest(points, places)
    for m in range(len(points)):
        matched[m] = i = seen[matched[m]]
        along = squared = 0.0
        for c in range(3):
            along += (points[m, c] - vertices[i, c]) * normals[i, c]
            squared += (points[m, c] - vertices[i, c]) ** 2
        aside = squared - along**2 > _VERTEX_GAP**2
        for c in range(3):
            directions[m, 0, c] = (points[m, c] - vertices[i, c]) / np.sqrt(squared) if aside else normals[i, c]
    return matched, directions
