"""The model fitted to the data: Tzionas 2014, section 3.2.2."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from handtake.geometry.camera import Camera
from handtake.geometry.nearest import nearest
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import Cloud
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene
from handtake.terms.surface import facing

_FARTHEST, _WIDEST = 0.01, np.radians(45)
_SKIN_DEEP = 0.004  # metres behind the rendered surface, within which a vertex is seen


@dataclass
class ClosestPoints(PullTerm):
    """E = sum of |v - X|^2 / (2 sigma^2), or of (n . (v - X))^2, with X the point nearest each visible vertex v."""

    cloud: Cloud
    camera: Camera
    sigma: float  # metres
    to_plane: bool = True

    def match(self, scene: Scene) -> None:
        pose, cloud = scene[self.body], self.cloud
        seen = visible(pose, self.camera, scene)[: None if len(cloud.points) else 0]
        seen, found = _alike(seen, pose.vertices, pose.normals, cloud.points, cloud.normals)
        directions = pose.normals[seen].reshape(-1, 1, 3) if self.to_plane else EVERY_WAY
        weights = np.full(len(seen), self.sigma**-2)
        self.pulls = Pulls(seen + pose.body.skin.start, cloud.points[found], directions, weights)


def visible(pose: Pose, camera: Camera, scene: Scene = ()) -> Array:
    """The numbers of the vertices that `camera` sees. Every body of the `scene` may hide them."""
    depth = reduce(np.minimum, (drawn(each, camera).depth for each in {pose, *scene}))
    return _unhidden(facing(pose.vertices, pose.normals), pose.vertices, depth, camera.lens)


@kernel
def _unhidden(front: Array, vertices: Array, depth: Array, lens: tuple) -> Array:
    (fx, fy, cx, cy), count = lens, 0
    for i in front:
        z = max(vertices[i, 2], 1e-6)
        u, v = vertices[i, 0] / z * fx + cx + 0.5, vertices[i, 1] / z * fy + cy + 0.5
        if 0 <= u < depth.shape[1] and 0 <= v < depth.shape[0] and z < depth[int(v), int(u)] + _SKIN_DEEP:
            front[count], count = i, count + 1
    return front[:count]


@kernel
def _alike(seen: Array, vertices: Array, normals: Array, points: Array, point_normals: Array) -> tuple[Array, Array]:
    """The vertices whose nearest point is near and faces their way, and those points."""
    places, count = np.empty((len(seen), 3)), 0
    for m, i in enumerate(seen):
        places[m, 0], places[m, 1], places[m, 2] = vertices[i, 0], vertices[i, 1], vertices[i, 2]
    found = nearest(places, points)
    for m, i in enumerate(seen):
        squared = cosine = 0.0
        for c in range(3):
            squared += (vertices[i, c] - points[found[m], c]) ** 2
            cosine += normals[i, c] * point_normals[found[m], c]
        seen[count], found[count] = i, found[m]
        count += squared < _FARTHEST**2 and cosine > np.cos(_WIDEST)
    return seen[:count], found[:count]
