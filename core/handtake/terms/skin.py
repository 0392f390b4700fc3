"""The skin lies on a surface that is known from all sides, as a scan's is."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from handtake.model.hand import hand_vertices
from handtake.numeric.arrays import Array
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene

_A_NORMAL = 0.008  # the metres that a unit of difference between normals counts as
_ALONG_SKIN = 0.25  # how much of a pull is along the surface, so that a finger is drawn to its end
_BEYOND_WRIST = 0.005  # metres up the hand at rest, before which a scan may have an arm, or nothing


@dataclass
class OnSurface(PullTerm):
    """E = mean of rho(d^2) / (2 sigma^2), from each vertex to the surface and from each of its points to the skin."""

    points: Array
    normals: Array
    sigma: float  # metres
    loss_scale: float  # metres

    def __post_init__(self) -> None:
        self._both = np.hstack([self.points, _A_NORMAL * self.normals])
        self._tree = KDTree(self._both)

    def match(self, scene: Scene) -> None:
        pose = scene[self.body]
        body, own = pose.body, np.hstack([pose.vertices, _A_NORMAL * pose.normals])
        ours, theirs = hand_vertices(body, 2), np.arange(0, len(self.points), max(len(self.points) // 1500, 1))
        vertices = np.concatenate([ours, KDTree(own).query(self._both[theirs], eps=0.1)[1]])
        targets = np.concatenate([self._tree.query(own[ours], eps=0.1)[1], theirs])
        kept = body.points[body.skin][vertices, 1] > _BEYOND_WRIST
        vertices, targets = vertices[kept], targets[kept]
        across = self.normals[targets, :, None] * self.normals[targets, None]
        directions = across + _ALONG_SKIN * (np.eye(3) - across)
        weights = np.full(len(vertices), 1 / (self.sigma**2 * len(kept)))
        self.pulls = Pulls(vertices + body.skin.start, self.points[targets], directions, weights, self.loss_scale)
