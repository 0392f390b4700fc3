"""What cannot be seen moves with the rest of the hand: Sridhar 2016, equation 7.9."""

from functools import cache

import numpy as np

from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.system import Scene, System


class Occlusion:
    """E = sum over balls of (1 - f) * sum over the angles that move it of (change / turn)^2 / 2.

    f is the share of the ball that is `shown`.
    """

    body = 0

    def __init__(self, previous: Pose, shown: Array, turn: float) -> None:
        self.previous, self.precision = previous, np.diag((1 - shown) @ _movers(previous.body) / turn**2)

    def match(self, scene: Scene) -> None:
        """What is hidden was settled before the solve."""

    def add(self, scene: Scene, system: System) -> None:
        pose = scene[self.body]
        system.add_quadratic(self.body, pose.body.angles, pose.angles - self.previous.angles, self.precision)


@cache
def _movers(body: Body) -> Array:
    """(K, A): whether each angle moves each ball."""
    skeleton = body.skeleton
    hinges = skeleton.lineage[body.bones[body.balls, 0]][:, skeleton.hinge_bones]
    return (hinges @ np.eye(len(skeleton.angles))[skeleton.hinge_angles] > 0).astype(float)
