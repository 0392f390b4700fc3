"""A body's Gaussians laid over the picture's: Sridhar 2016, equation 7.3 and appendix A.1."""

from dataclasses import dataclass

import numpy as np

from handtake.numeric.arrays import Array, kernel
from handtake.observe.quadtree import Mixture
from handtake.solver.pulls import rates
from handtake.solver.system import Scene, System


@dataclass
class Alignment:
    """E = the integral over all space of (picture's density - body's)^2 / `unit`.

    The body's Gaussians are its balls, each weighted by how much of it is `shown`. The matrix is Gauss and Newton's
    for that difference: twice the integral of the products of the Gaussians' slopes.
    """

    mixture: Mixture
    sigmas: Array  # (K,) metres
    shown: Array  # (K,)
    unit: float  # cubic metres
    body: int = 0

    def __post_init__(self) -> None:
        data = self.mixture.centres, self.mixture.sigmas, np.ones(len(self.mixture.sigmas))
        self._data, self._constant = data, _overlap(*data, *data)[0]

    def match(self, scene: Scene) -> None:
        """It needs no correspondences."""

    def add(self, scene: Scene, system: System) -> None:
        pose = scene[self.body]
        own = np.ascontiguousarray(pose.markers[pose.body.balls]), self.sigmas, self.shown
        (within, pushes), (between, pulls) = _overlap(*own, *own), _overlap(*own, *self._data)
        system.energy += (within - 2 * between + self._constant) / self.unit
        if system.derivatives:
            balls = np.repeat(np.arange(pose.body.balls.start, pose.body.balls.stop), 3)
            rows = rates(pose, balls, np.tile(np.eye(3), (len(self.sigmas), 1)), system)[:, : len(pose.x)]
            where = slice(system.starts[self.body], system.starts[self.body] + rows.shape[1])
            system.gradient[where] += 2 * (pushes - pulls).ravel() @ rows / self.unit
            system.hessian[where, where] += 2 * rows.T @ _slopes(*own) @ rows / self.unit


@kernel
def _product(squared: float, first: float, second: float) -> float:
    """The integral of the product of two Gaussians with these sigmas, whose centres are `squared` apart."""
    variance = first**2 + second**2
    width = first * second * np.sqrt(2 * np.pi / variance)
    return width**3 * np.exp(-squared / (2 * variance))


@kernel
def _overlap(a: Array, sigmas: Array, weights: Array, b: Array, others: Array, shares: Array) -> tuple[float, Array]:
    """The integral of the product of two mixtures, and its gradient in the first's centres."""
    total, gradient = 0.0, np.zeros((len(a), 3))
    for i in range(len(a)):
        for j in range(len(b)):
            x, y, z = a[i, 0] - b[j, 0], a[i, 1] - b[j, 1], a[i, 2] - b[j, 2]
            squared, variance = x * x + y * y + z * z, sigmas[i] ** 2 + others[j] ** 2
            if squared < 40 * variance:
                product = weights[i] * shares[j] * _product(squared, sigmas[i], others[j])
                total += product
                for c, offset in enumerate((x, y, z)):
                    gradient[i, c] -= product * offset / variance
    return total, gradient


@kernel
def _slopes(centres: Array, sigmas: Array, weights: Array) -> Array:
    """(3 K, 3 K): S_ij (I / s - d d' / s^2), with d between two centres and s the sum of their variances."""
    matrix = np.empty((3 * len(centres), 3 * len(centres)))
    for i in range(len(centres)):
        for j in range(len(centres)):
            d = centres[i, 0] - centres[j, 0], centres[i, 1] - centres[j, 1], centres[i, 2] - centres[j, 2]
            variance = sigmas[i] ** 2 + sigmas[j] ** 2
            product = weights[i] * weights[j] * _product(d[0] ** 2 + d[1] ** 2 + d[2] ** 2, sigmas[i], sigmas[j])
            for r in range(3):
                for c in range(3):
                    matrix[3 * i + r, 3 * j + c] = product * ((r == c) - d[r] * d[c] / variance) / variance
    return matrix
