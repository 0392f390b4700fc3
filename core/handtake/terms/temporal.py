"""A hand is near where it last was."""

from functools import cache

import numpy as np

from handtake.model.pose import Pose
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene, System

_identity = cache(np.eye)


class TemporalPrior(PullTerm):
    """E = sum of (change of an angle / turn)^2 / 2, plus sum of rho(|move of a joint|^2) / (2 drift^2).

    The first part keeps fingers that cannot be seen where they were. The second has a `loss_scale` of about the
    sensor's noise: it holds a still hand still, and lets go of one that moves.
    """

    def __init__(self, previous: Pose, turn: float, drift: float = np.inf, loss_scale: float = np.inf) -> None:
        self._angles, joints = previous.angles, previous.joints[: None if drift < np.inf else 0]
        self._precision = _identity(len(self._angles)) / turn**2 if turn < np.inf else None
        self.pulls = Pulls(np.arange(len(joints)), joints, EVERY_WAY, np.array([drift**-2]), loss_scale)

    def match(self, scene: Scene) -> None:
        """The last pose is the correspondence."""

    def add(self, scene: Scene, system: System) -> None:
        super().add(scene, system)
        if self._precision is not None:
            pose = scene[self.body]
            system.add_quadratic(self.body, pose.body.angles, pose.angles - self._angles, self._precision)
