"""A hand does not sink into a prop."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.geometry.field import Field
from handtake.observe.nearness import skin_gaps
from handtake.solver.pulls import rates, rigid_rates
from handtake.solver.system import Scene, System

_SKIN_SHARE = 0.15  # many vertices feel one touch
_NEAR, _STEP = 0.008, 0.008  # metres: from a corner to the skin, and that a vertex may move in a round


@dataclass
class PropCollisions:
    """E = sum of (depth / sigma)^2 / 2, over the hand's vertices inside the prop, which is the `other` body."""

    field: Field
    sigma: float  # metres
    corners: bool = False  # whether the prop's corners count too, which can poke in between the skin's vertices
    body: int = 0
    other: int = 1

    def match(self, scene: Scene) -> None:
        """The field says where each vertex's way out is, so this only finds those that could sink in a round."""
        hand, prop = scene[self.body], scene[self.other]
        self._near = np.flatnonzero(self.field.distances(hand.vertices, prop.transforms[0], _STEP)[0] < _STEP)
        self._skin = self._near[:0]
        if self.corners and len(corners := self.field.corners):
            gaps, vertices = skin_gaps(corners @ prop.transforms[0, :, :3].T + prop.transforms[0, :, 3], hand)
            self._corners, self._skin = corners[gaps < _NEAR], vertices[gaps < _NEAR]
            self._normals = hand.normals[self._skin]

    def add(self, scene: Scene, system: System) -> None:
        hand, prop = scene[self.body], scene[self.other]
        if len(self._near):
            places = hand.vertices.take(self._near, 0)
            self._push(scene, system, self._near, places, *self.field.distances(places, prop.transforms[0], 0.0))
        if len(self._skin):
            places = self._corners @ prop.transforms[0, :, :3].T / prop.size + prop.transforms[0, :, 3]
            gaps = ((places - hand.vertices[self._skin]) * self._normals).sum(1)
            self._push(scene, system, self._skin, places, gaps, -self._normals)

    def _push(self, scene: Scene, system: System, vertices: Array, places: Array, gaps: Array, ways: Array) -> None:
        sunk, hand = (gaps < 0).nonzero()[0], scene[self.body]

        def rows() -> dict[int, Array]:
            pushed = rates(hand, vertices[sunk] + hand.body.skin.start, ways[sunk], system)
            return {self.body: pushed, self.other: rigid_rates(scene[self.other], places[sunk], -ways[sunk])}

        system.add_residuals(gaps[sunk], _SKIN_SHARE / self.sigma**2, np.inf, rows)
