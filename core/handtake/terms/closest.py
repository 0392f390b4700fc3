"""The model fitted to the data: Tzionas 2014, section 3.2.2."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.geometry.camera import Camera
from handtake.geometry.nearest import nearest
from handtake.geometry.raster import Raster
from handtake.model.pose import Pose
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
        found = nearest(pose.vertices[seen], cloud.points) if len(seen) else seen
        near = np.linalg.norm(pose.vertices[seen] - cloud.points[found], axis=1) < _FARTHEST
        keep = near & ((pose.normals[seen] * cloud.normals[found]).sum(1) > np.cos(_WIDEST))
        seen, found = seen[keep], found[keep]
        directions = pose.normals[seen].reshape(-1, 1, 3) if self.to_plane else EVERY_WAY
        weights = np.full(len(seen), self.sigma**-2)
        self.pulls = Pulls(seen + pose.body.skin.start, cloud.points[found], directions, weights)


def visible(pose: Pose, camera: Camera, scene: Scene = ()) -> Array:
    """The numbers of the vertices that `camera` sees. Every body of the `scene` may hide them."""
    raster = Raster.empty(camera)
    for each in {pose, *scene}:
        raster.draw(each.vertices, each.body.triangles)
    depth = raster.depth
    front = facing(pose.vertices, pose.normals)
    u, v = np.round(camera.project(pose.vertices[front])).astype(np.int64).T
    inside = (u >= 0) & (v >= 0) & (u < camera.width) & (v < camera.height)
    front = front[inside]
    return front[pose.vertices[front, 2] < depth[v[inside], u[inside]] + _SKIN_DEEP]
