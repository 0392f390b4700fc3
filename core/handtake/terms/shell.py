"""Every point that is a prop's lies on its surface."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array, picked
from handtake.geometry.field import Field
from handtake.geometry.rotation import unit
from handtake.solver.pulls import rigid_rates
from handtake.solver.system import Scene, System

_FACING = 0.35  # cosine with the line of sight: a point that is nearest to a face that is turned away is not of it


@dataclass
class PropSurface:
    """E = sum of rho(distance^2) / (2 sigma^2 count), with the distance read from the prop's field."""

    field: Field
    points: Array
    count: float  # how many points make a full view
    sigma: float  # metres
    softness: float  # metres
    body: int = 0

    def __post_init__(self) -> None:
        self._rays = unit(self.points)

    def match(self, scene: Scene) -> None:
        _, ways = self.field.distances(self.points, scene[self.body].transforms[0])
        self._seen = picked(self.points, np.einsum("mc,mc->m", ways, self._rays) < _FACING)

    def add(self, scene: Scene, system: System) -> None:
        pose = scene[self.body]
        gaps, ways = self.field.distances(self._seen, pose.transforms[0])
        weight = 1 / (self.sigma**2 * max(self.count, 1))
        system.add_residuals(gaps, weight, self.softness, lambda: {self.body: rigid_rates(pose, self._seen, -ways)})
