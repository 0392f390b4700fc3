"""A body is near where it was expected."""

import numpy as np

from handtake.model.pose import Pose
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene, System


class Inertia(PullTerm):
    """E = |move / drift|^2 / 2 + about (angle / turn)^2 / 2. The angle is measured by how far its balls swing."""

    def __init__(self, expected: Pose, drift: float, turn: float) -> None:
        self.expected, self.precision = expected, EVERY_WAY[0] / drift**2
        balls, spokes = expected.body.balls, expected.markers[expected.body.balls] - expected.joints[0]
        points, weight = np.arange(balls.start, balls.stop), 1.5 / (turn**2 * np.vdot(spokes, spokes))
        self.pulls = Pulls(points, spokes, EVERY_WAY, np.array([weight]), anchors=0 * points)

    def match(self, scene: Scene) -> None:
        """The expected pose is the correspondence."""

    def add(self, scene: Scene, system: System) -> None:
        super().add(scene, system)
        system.add_quadratic(self.body, slice(0, 3), scene[self.body].x[:3] - self.expected.x[:3], self.precision)
