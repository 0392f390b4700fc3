"""A scene's parameter vector, the buffers that terms add to, and what a term is."""

from collections.abc import Sequence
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

    def add_quadratic(self, body: int, where: slice, offset: Array, precision: Array) -> None:
        """E += offset' precision offset / 2, where `offset` is a body's parameters `where`, less a constant."""
        pull = precision @ offset
        self.energy += 0.5 * float(pull @ offset)
        if self.derivatives:
            block = slice(self.starts[body] + where.start, self.starts[body] + where.stop)
            self.gradient[block] += pull
            self.hessian[block, block] += precision


class Term(Protocol):
    """One part of the energy. Energies are in units of squared standard deviations."""

    def match(self, scene: Scene) -> None:
        """Find correspondences. They stay fixed until the next call."""

    def add(self, scene: Scene, system: System) -> None:
        """Add the energy, and its derivatives if the system wants them."""


def moved(scene: Scene, step: Array) -> list[Pose]:
    """Steps add to the parameters, except that a rotation turns the body about its root, in the world's axes."""
    poses, start = [], 0
    for pose in scene:
        own = step[start : start + len(pose.x)]
        x = pose.x + own
        x[ROTATION] = compose(own[ROTATION], pose.x[ROTATION])
        poses.append(Pose(pose.body, x, pose))
        start += len(x)
    return poses


def evaluate(scene: Scene, terms: Sequence[Term], derivatives: bool = True, shape: bool = True) -> System:
    system = System(scene, derivatives, shape)
    for term in terms:
        term.add(scene, system)
    return system
