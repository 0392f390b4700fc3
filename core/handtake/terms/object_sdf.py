"""Every point that is a prop's lies on its surface."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from handtake.geometry.field import Field
from handtake.geometry.rotation import unit
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.pulls import rigid_rates
from handtake.solver.system import Scene, System

_FACING = 0.35  # cosine with the line of sight: a point that is nearest to a face that is turned away is not of it


@dataclass
class ObjectSdf:
    """E = sum of rho(distance^2) / (2 sigma^2 count), with the distance read from the prop's field."""

    field: Field
    points: Array
    count: float  # how many points make a full view
    sigma: float  # metres
    loss_scale: float  # metres
    body: int = 0

    def __post_init__(self) -> None:
        self._rays, self._read = unit(self.points), lru_cache(1)(partial(_read, self.field, self.points))

    def match(self, scene: Scene) -> None:
        facing = np.einsum("mc,mc->m", self._read(scene[self.body])[1], self._rays) < _FACING
        self._weights = facing / (self.sigma**2 * max(self.count, 1))

    def add(self, scene: Scene, system: System) -> None:
        pose = scene[self.body]
        gaps, ways = self._read(pose)
        system.add_residuals(
            gaps, self._weights, self.loss_scale, lambda: {self.body: rigid_rates(pose, self.points, -ways)}
        )


def _read(field: Field, points: Array, pose: Pose) -> tuple[Array, Array]:
    return field.distances(points, pose.transforms[0])
