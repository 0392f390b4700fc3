"""A body goes on at the speed that it had: Sridhar 2016, equation 7.7."""

import numpy as np

from handtake.geometry.rotation import compose
from handtake.model.anatomy import PALM
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene, System


def extrapolated(previous: Pose, earlier: Pose, share: float = 1.0) -> Pose:
    """`previous`, moved on by a `share` of the step that led to it."""
    x, angles = previous.x.copy(), previous.body.angles
    x[POSITION] += share * (x[POSITION] - earlier.x[POSITION])
    x[angles] += share * (x[angles] - earlier.x[angles])
    x[ROTATION] = compose(share * compose(x[ROTATION], -earlier.x[ROTATION]), x[ROTATION])
    return Pose(previous.body, x, previous)


class ConstantVelocity(PullTerm):
    """E = |x - 2 previous + earlier|^2 / (2 sigma^2): for angles with `turn`, and for the root with `move`.

    The root's part is measured at the palm's joints, as rotation vectors do not subtract.
    """

    def __init__(self, previous: Pose, earlier: Pose | None, move: float, turn: float) -> None:
        self.expected, self.precision = (
            extrapolated(previous, earlier or previous),
            np.eye(len(previous.angles)) / turn**2,
        )
        self.pulls = Pulls(PALM, self.expected.joints[PALM], EVERY_WAY, np.full(len(PALM), 1 / (len(PALM) * move**2)))

    def match(self, scene: Scene) -> None:
        """The expected pose is the correspondence."""

    def add(self, scene: Scene, system: System) -> None:
        super().add(scene, system)
        pose = scene[self.body]
        system.add_quadratic(self.body, pose.body.angles, pose.angles - self.expected.angles, self.precision)
