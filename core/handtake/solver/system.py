"""A scene's parameter vector, the buffers that terms add to, and what a term is."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from handtake.arrays import Array
from handtake.geometry.rotation import compose
from handtake.model.body import ROTATION
from handtake.model.pose import Pose

Scene: TypeAlias = Sequence[Pose]
"""One pose for each body. The scene's parameter vector is theirs, end to end."""


class System:
    """The energy E and, if wanted, its gradient and Gauss-Newton matrix, for a step as `moved` takes it."""

    def __init__(self, scene: Scene, derivatives: bool = True, shape: bool = True) -> None:
        """Without `shape`, terms may leave out the derivatives for size and shape."""
        self.derivatives, self.shape = derivatives, shape
        self.starts = [0]
        for pose in scene:
            self.starts.append(self.starts[-1] + len(pose.x))
        count = self.starts[-1] if derivatives else 0
        self.energy = 0.0
        self.gradient, self.hessian = np.zeros(count), np.zeros((count, count))

    def block(self, body: int) -> slice:
        """Where a body's parameters are."""
        return slice(self.starts[body], self.starts[body + 1])

    def add_quadratic(self, body: int, where: slice, offset: Array, precision: Array) -> None:
        """E += offset' precision offset / 2, where `offset` is a body's parameters `where`, less a constant."""
        pull = precision @ offset
        self.energy += 0.5 * float(pull @ offset)
        if self.derivatives:
            block = slice(self.starts[body] + where.start, self.starts[body] + where.stop)
            self.gradient[block] += pull
            self.hessian[block, block] += precision

    def add_residuals(
        self, residuals: Array, weights: Array | float, softness: float, rows: Callable[[], dict[int, Array]]
    ) -> None:
        """E += sum of weight * rho(|residual|^2) / 2, with Cauchy's rho, for (M,) or (M, K) `residuals`.

        `rows` gives their Jacobian, a row for each number, for each body that they depend on.
        """
        if not len(residuals):
            return
        squares = (residuals**2).reshape(len(residuals), -1).sum(1)
        losses = softness**2 * np.log1p(squares / softness**2) if np.isfinite(softness) else squares
        self.energy += 0.5 * float((weights * losses).sum())
        if self.derivatives:
            each = np.repeat(weights / (1 + squares / softness**2), residuals.size // len(residuals))
            blocks = [(self.block(body), block) for body, block in rows().items()]
            for where, block in blocks:
                weighted = block.T * each
                self.gradient[where] += weighted @ residuals.ravel()
                for other, other_block in blocks:
                    self.hessian[where, other] += weighted @ other_block


class Term(Protocol):
    """One part of the energy. Energies are in units of squared standard deviations."""

    body: int  # its place in the scene. A term on two bodies has an `other` too

    def match(self, scene: Scene) -> None:
        """Find correspondences. They stay fixed until the next call."""

    def add(self, scene: Scene, system: System) -> None:
        """Add the energy, and its derivatives if the system wants them."""


def placed(terms: Sequence[Term], body: int, other: int | None = None) -> list[Term]:
    """The same terms, told which of a scene's bodies they are on."""
    for term in terms:
        vars(term).update({"body": body} if other is None else {"body": body, "other": other})
    return list(terms)


def moved(scene: Scene, step: Array) -> list[Pose]:
    """Steps add to the parameters, except that a rotation turns the body about its root, in the world's axes."""
    poses, start = [], 0
    for pose in scene:
        own = step[start : start + len(pose.x)]
        x = pose.x + own
        x[ROTATION] = compose(own[ROTATION], pose.x[ROTATION])
        poses.append(Pose(pose.body, x, pose) if len(scene) == 1 or own.any() else pose)
        start += len(x)
    return poses


def evaluate(scene: Scene, terms: Sequence[Term], derivatives: bool = True, shape: bool = True) -> System:
    system = System(scene, derivatives, shape)
    for term in terms:
        term.add(scene, system)
    return system
