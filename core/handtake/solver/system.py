"""A scene's parameter vector, the buffers that terms add to, and what a term is."""

from collections.abc import Callable, Container, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from handtake.geometry.rotation import compose
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.solver import sums

Scene: TypeAlias = Sequence[Pose]
"""One pose for each body. The scene's parameter vector is theirs, end to end."""

_NOTHING = np.zeros(0), np.zeros((0, 0))
_ALL = 1 << 16  # more than any body has


class System:
    """The energy E and, if wanted, its gradient and Gauss-Newton matrix, for a step as `moved` takes it."""

    def __init__(self, scene: Scene, derivatives: bool = True, shape: int = _ALL, fixed: Container[int] = ()) -> None:
        """Derivatives may be left out for `fixed` bodies, and for all but the first `shape` of the size and modes."""
        self.derivatives, self.shape, self._fixed = derivatives, shape, fixed
        self.starts = [0]
        for pose in scene:
            self.starts.append(self.starts[-1] + len(pose.x))
        self.energy, count = 0.0, self.starts[-1]
        self.gradient, self.hessian = (np.zeros(count), np.zeros((count, count))) if derivatives else _NOTHING

    def block(self, body: int) -> slice:
        """Where a body's parameters are."""
        return slice(self.starts[body], self.starts[body + 1])

    def add_quadratic(self, body: int, where: slice, offset: Array, precision: Array) -> None:
        """E += offset' precision offset / 2, where `offset` is a body's parameters `where`, less a constant."""
        start = self.starts[body] + where.start
        self.energy += sums.add_quadratic(self.gradient, self.hessian, start, offset, precision)

    def add_residuals(
        self, residuals: Array, weights: Array | float, loss_scale: float, rows: Callable[[], dict[int, Array]]
    ) -> None:
        """E += sum of weight * rho(|residual|^2) / 2, with Cauchy's rho, for (M,) or (M, K) `residuals`.

        `rows` gives their Jacobian as `pulls.rates` does, a row for each number, for each body that they depend on.
        """
        if not len(residuals):
            return
        residuals = residuals if residuals.ndim == 2 else residuals.reshape(-1, 1)
        energy, slopes = sums.losses(
            residuals, weights if isinstance(weights, np.ndarray) else np.array([weights]), loss_scale
        )
        self.energy += energy
        if self.derivatives:
            blocks = [(self.starts[body], block) for body, block in rows().items() if body not in self._fixed]
            for k, (start, block) in enumerate(blocks):
                sums.add_gradient(self.gradient, start, block, slopes, residuals)
                for other_start, other in blocks[k:]:
                    sums.add_product(self.hessian, start, other_start, block, other, slopes)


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
        if inner := vars(term).get("terms"):
            placed(inner, body, other)
    return list(terms)


def moved(scene: Scene, step: Array) -> list[Pose]:
    """Steps add to the parameters, except that a rotation turns the body about its root, in the world's axes."""
    poses, start = [], 0
    for pose in scene:
        x, changed = _stepped(pose.x, step, start)
        poses.append(Pose(pose.body, x, pose) if changed else pose)
        start += len(x)
    return poses


@kernel
def _stepped(x: Array, step: Array, start: int) -> tuple[Array, bool]:
    new, changed, turn = x.copy(), False, compose(step[start + 3 : start + 6], x[3:6])
    for k in range(len(x)):
        new[k], changed = turn[k - 3] if 3 <= k < 6 else x[k] + step[start + k], changed or step[start + k] != 0
    return new, changed


def evaluate(
    scene: Scene, terms: Sequence[Term], derivatives: bool = True, shape: int = _ALL, fixed: Container[int] = ()
) -> System:
    system = System(scene, derivatives, shape, fixed)
    for term in terms:
        term.add(scene, system)
    return system
