"""A skeleton's nodes, each pulled to the middle of the points nearest it: Ehlers and Klüssendorff."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from handtake.geometry.nearest import gathered, nearest
from handtake.geometry.rotation import unit
from handtake.model.anatomy import TIPS
from handtake.model.body import Body
from handtake.model.hand import PALM_PART, point_parts
from handtake.numeric.arrays import Array
from handtake.observe.patch import Cloud
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene

_MEAN_DEPTH = np.pi / 4  # of a cylinder's visible side above its axis, in radii


@dataclass
class Centroids(PullTerm):
    """E = sum of |node - centroid|^2 / (2 sigma^2), over the nodes. One with fewer points than usual counts less.

    The points lie on the skin and the nodes under it, so each centroid is moved back by its node's depth.
    """

    cloud: Cloud
    sigma: float  # metres

    def match(self, scene: Scene) -> None:
        pose, points = scene[self.body], self.cloud.points
        nodes, depths = _nodes(pose.body)
        inward = unit(pose.markers[nodes]) * (depths * pose.size)[:, None]
        sums, counts = gathered(points, pose.markers[nodes] - inward)
        fed = counts > 0
        targets = sums[fed] / counts[fed, None] + inward[fed]
        shares = np.minimum(counts[fed] * fed.sum() / max(counts.sum(), 1), 1)
        self.pulls = Pulls(nodes[fed], targets, EVERY_WAY, shares / self.sigma**2)


@cache
def _nodes(body: Body) -> tuple[Array, Array]:
    """The joints and the balls of the palm and the arm stub, and how deep each lies.

    A tip has points on one side only, whose centroid would shrink the hand. Its finger's last ball stands in.
    """
    markers = np.arange(body.skin.start)
    nodes = markers[(markers < len(body.joints)) | (point_parts(body)[markers] <= PALM_PART)]
    nodes[TIPS] = body.balls.start + nearest(body.points[TIPS], body.points[body.balls])
    skin = body.points[body.skin]
    return nodes, np.linalg.norm(skin[nearest(body.points[nodes], skin)] - body.points[nodes], axis=1) * _MEAN_DEPTH
