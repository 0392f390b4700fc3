"""A hand is near where it last was."""

import numpy as np

from handtake.model.pose import Pose
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene, System


class Time(PullTerm):
    """E = sum of (change of an angle / turn)^2 / 2, plus sum of rho(|move of a joint|^2) / (2 drift^2).

    The first part keeps fingers that cannot be seen where they were. The second has a `softness` of about the
    sensor's noise: it holds a still hand still, and lets go of one that moves.
    """

    def __init__(self, previous: Pose, turn: float, drift: float = np.inf, softness: float = np.inf) -> None:
        self.previous, self.precision = previous, np.eye(len(previous.angles)) / turn**2
        joints = np.arange(len(previous.joints) if np.isfinite(drift) else 0)
        self.pulls = Pulls(joints, previous.joints[joints], EVERY_WAY, np.full(len(joints), drift**-2), softness)

    def match(self, scene: Scene) -> None:
        """The last pose is the correspondence."""

    def add(self, scene: Scene, system: System) -> None:
        super().add(scene, system)
        pose = scene[self.body]
        system.add_quadratic(self.body, pose.body.angles, pose.angles - self.previous.angles, self.precision)
