"""Points of the body whose places were guessed."""

import numpy as np

from handtake.detect.depth_pose import PoseEstimate
from handtake.model.body import Body
from handtake.model.hand import node_points
from handtake.numeric.arrays import Array, kernel
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene

_LEAST_SPREAD = 0.002  # metres: the network is surer of itself on renders than it should be on real footage


class Landmarks(PullTerm):
    """E = weight * sum of rho(|(point - target) / spread|^2) / 2. `loss_scale` is in spreads.

    Each landmark has one spread, in metres, across the line of sight, and another along it.
    """

    def __init__(self, points: Array, targets: Array, spreads: Array, weight: float, loss_scale: float) -> None:
        self.pulls = Pulls(points, targets, _sight_axes(targets, spreads), np.array([weight]), loss_scale)

    @classmethod
    def estimated(cls, body: Body, estimate: PoseEstimate, weight: float, loss_scale: float = np.inf) -> "Landmarks":
        return cls(node_points(body), estimate.nodes, np.hypot(estimate.spreads, _LEAST_SPREAD), weight, loss_scale)

    def match(self, scene: Scene) -> None:
        """The correspondences were given."""


@kernel
def _sight_axes(targets: Array, spreads: Array) -> Array:
    """For each target, two directions across its line of sight and one along it, each a spread long."""
    axes = np.empty((len(targets), 3, 3))
    for m in range(len(targets)):
        x, y, z = targets[m, 0], targets[m, 1], targets[m, 2]
        level, distance = np.sqrt(x * x + z * z) + 1e-12, np.sqrt(x * x + y * y + z * z) + 1e-12
        x, y, z, u, w = x / distance, y / distance, z / distance, -z / level, x / level
        for k, value in enumerate((u, 0.0, w, y * w, z * u - x * w, -y * u, x, y, z)):
            axes[m, k // 3, k % 3] = value / spreads[m, k // 6]
    return axes
