"""The data fitted to the model, along depth edges: Tzionas 2014, section 3.2.3."""

import numpy as np

from handtake.geometry.nearest import nearest
from handtake.geometry.rotation import cross, unit
from handtake.model import visibility
from handtake.observe.edges import depth_edges
from handtake.observe.patch import HAND, OTHER, Patch
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene

_FARTHEST = 0.03  # metres
_FLAT = np.array([1.0, 1.0, 0.0])


class DepthEdges(PullTerm):
    """E = sum of |v x d - m|^2 / (2 sigma^2), with (d, m) the Plücker line of the ray through an edge of the data.

    v is the skin under the nearest edge of the rendered model. |v x d - m| is its distance from the line, so the
    residual is its offset along two directions square to d. Rays start at the origin, where m = 0.
    """

    def __init__(self, patch: Patch, sigma: float) -> None:
        self.camera, self.sigma = patch.camera, sigma
        self.edges = depth_edges(patch.depth, patch.labels == HAND, patch.labels == OTHER)
        self.points = patch.camera.unproject(*self.edges.T)
        rays = unit(self.points)
        across = unit(cross(rays, np.array([0.0, 1.0, 0.0])))
        self.directions = np.stack([across, cross(rays, across)], axis=1)

    def match(self, scene: Scene) -> None:
        pose = scene[self.body]
        raster = visibility.drawn(pose, self.camera)
        drawn = depth_edges(raster.depth, raster.face >= 0, raster.face < 0)
        count = len(self.edges) if len(drawn) else 0
        u, v, _ = drawn[nearest(self.edges[:count] * _FLAT, drawn * _FLAT)].astype(np.int64).T
        skin = self.camera.unproject(u, v, raster.depth[v, u].astype(float))
        keep = np.flatnonzero(np.linalg.norm(skin - self.points[:count], axis=1) < _FARTHEST)
        vertices = pose.body.triangles[raster.face[v[keep], u[keep]], 0].astype(np.int64)
        targets = self.points[keep] + pose.vertices[vertices] - skin[keep]  # the vertex is beside the edge, not on it
        weights = np.full(len(keep), self.sigma**-2)
        self.pulls = Pulls(vertices + pose.body.skin.start, targets, self.directions[keep], weights)
