"""A hand does not sink into a prop."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.geometry.field import Field
from handtake.solver.pulls import rates, rigid_rates
from handtake.solver.system import Scene, System

_SKIN_SHARE = 0.15  # many vertices feel one touch


@dataclass
class PropCollisions:
    """E = sum of (depth / sigma)^2 / 2, over the hand's vertices inside the prop, which is the `other` body."""

    field: Field
    sigma: float  # metres
    body: int = 0
    other: int = 1

    def match(self, scene: Scene) -> None:
        """The field says where each vertex's way out is."""

    def add(self, scene: Scene, system: System) -> None:
        hand, prop = scene[self.body], scene[self.other]
        gaps, ways = self.field.distances(hand.vertices, prop.transforms[0])
        sunk = np.flatnonzero(gaps < 0)

        def rows() -> dict[int, Array]:
            pushed = rates(hand, sunk + hand.body.skin.start, ways[sunk], system)
            return {self.body: pushed, self.other: rigid_rates(prop, hand.vertices[sunk], -ways[sunk])}

        system.add_residuals(gaps[sunk], _SKIN_SHARE / self.sigma**2, np.inf, rows)
