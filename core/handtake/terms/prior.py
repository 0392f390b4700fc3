"""Gaussian priors on a body's angles or its shape."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from handtake.model.body import Body
from handtake.model.natural import natural_gaussian
from handtake.model.pose import Pose
from handtake.model.shape import shape_covariance
from handtake.numeric.arrays import Array, solved
from handtake.solver.system import Scene, System

SIZE_SIGMA = 0.2  # of the logarithm: children and the largest hands are within two of these


@dataclass
class Prior:
    """E = (x - mean)' precision (x - mean) / 2, over the parameters `where`."""

    where: slice
    mean: Array
    precision: Array
    body: int = 0

    @classmethod
    def natural_pose(cls, body: Body, weight: float) -> "Prior":
        mean, precision = natural_gaussian(body.skeleton)
        return cls(body.angles, mean, weight * precision)

    @classmethod
    def human_shape(cls, body: Body, weight: float = 1.0) -> "Prior":
        """Over size and shape."""
        precision = np.zeros((len(body.modes) + 1,) * 2)
        precision[0, 0] = SIZE_SIGMA**-2
        precision[1:, 1:] = weight * _shape_precision(body.modes)
        return cls(slice(body.size, body.shape.stop), np.zeros(len(precision)), precision)

    @classmethod
    def near(cls, pose: Pose, sigma: float) -> "Prior":
        """Each angle stays within about `sigma` radians of this pose's."""
        return cls(pose.body.angles, pose.angles, np.eye(len(pose.angles)) / sigma**2)

    def match(self, scene: Scene) -> None:
        """There is nothing to find."""

    def add(self, scene: Scene, system: System) -> None:
        system.add_quadratic(self.body, self.where, scene[self.body].x[self.where] - self.mean, self.precision)


@cache
def _shape_precision(modes: tuple[str, ...]) -> Array:
    return solved(shape_covariance(modes))
