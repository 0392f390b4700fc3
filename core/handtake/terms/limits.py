"""Joint limits."""

from dataclasses import dataclass

import numpy as np

from handtake.numeric.arrays import Array, kernel
from handtake.solver.system import Scene, System


@dataclass
class Limits:
    """E = sum of (how far an angle is beyond its limit / sigma)^2 / 2."""

    sigma: float = 0.02  # radians
    body: int = 0

    def match(self, scene: Scene) -> None:
        """There is nothing to find."""

    def add(self, scene: Scene, system: System) -> None:
        pose = scene[self.body]
        start = system.starts[self.body] + pose.body.angles.start
        limits = pose.body.skeleton.limits
        system.energy += _add(pose.angles, limits, self.sigma**-2, start, system.gradient, system.hessian)


@kernel
def _add(angles: Array, limits: Array, weight: float, start: int, gradient: Array, hessian: Array) -> float:
    energy = 0.0
    for k in range(len(angles)):
        beyond = angles[k] - np.minimum(np.maximum(angles[k], limits[k, 0]), limits[k, 1])
        energy += 0.5 * weight * beyond**2
        if beyond != 0 and len(gradient):
            gradient[start + k] += weight * beyond
            hessian[start + k, start + k] += weight
    return energy
