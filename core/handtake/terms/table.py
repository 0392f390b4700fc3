"""A prop does not sink into the table that it lies on."""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.plane import heights
from handtake.numeric.arrays import Array
from handtake.solver.pulls import rigid_rates
from handtake.solver.system import Scene, System


@dataclass
class Table:
    """E = sum of (depth / sigma)^2 / 2, over the vertices under the `plane`."""

    plane: Array  # (4,) its normal and offset
    sigma: float  # metres
    body: int = 0

    def match(self, scene: Scene) -> None:
        """There is nothing to find."""

    def add(self, scene: Scene, system: System) -> None:
        pose, up = scene[self.body], self.plane[:3]
        above = heights(pose.vertices, self.plane)
        sunk = (above < 0).nonzero()[0]
        places = pose.vertices[sunk]
        system.add_residuals(above[sunk], self.sigma**-2, np.inf, lambda: {self.body: rigid_rates(pose, places, up)})
