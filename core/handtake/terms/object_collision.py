"""A hand does not sink into a prop."""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.field import Field, read_placed
from handtake.geometry.nearest import farthest
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.observe.proximity import skin_gaps
from handtake.solver.pulls import rates, rigid_rates
from handtake.solver.system import Scene, System

_SKIN_SHARE = 0.15  # many vertices feel one touch
_NEAR, _STEP = 0.008, 0.008  # metres: from a corner to the skin, and that a vertex may move in a round


@dataclass
class ObjectCollisions:
    """E = sum of (depth / sigma)^2 / 2, over the hand's vertices inside the prop, which is the `other` body."""

    field: Field
    sigma: float  # metres
    corners: bool = False  # whether the prop's corners count too, which can poke in between the skin's vertices
    body: int = 0
    other: int = 1
    _matched: tuple[Pose, ...] = ()

    def match(self, scene: Scene) -> None:
        """The field says where each vertex's way out is, so this only finds those that could sink in a round."""
        hand, prop = scene[self.body], scene[self.other]
        pairs = zip((hand, prop), self._matched, strict=False)
        if not self._matched or sum(farthest(now.markers, then.markers) for now, then in pairs) > _STEP / 2:
            self._near = np.flatnonzero(self.field.distances(hand.vertices, prop.transforms[0], _STEP)[0] < _STEP)
            self._matched = hand, prop
        self._skin = self._near[:0]
        if self.corners and len(corners := self.field.corners):
            gaps, vertices = skin_gaps(corners @ prop.transforms[0, :, :3].T + prop.transforms[0, :, 3], hand)
            self._corners, self._skin = corners[gaps < _NEAR], vertices[gaps < _NEAR]
            self._normals = hand.normals[self._skin]

    def add(self, scene: Scene, system: System) -> None:
        hand, prop = scene[self.body], scene[self.other]
        self._push(scene, system, *_sunk(hand.vertices, self._near, self.field.grid, prop.transforms))
        if len(self._skin):
            places = self._corners @ prop.transforms[0, :, :3].T / prop.size + prop.transforms[0, :, 3]
            gaps = ((places - hand.vertices[self._skin]) * self._normals).sum(1)
            self._push(scene, system, self._skin[sunk := gaps < 0], places[sunk], gaps[sunk], -self._normals[sunk])

    def _push(self, scene: Scene, system: System, vertices: Array, places: Array, gaps: Array, ways: Array) -> None:
        def rows() -> dict[int, Array]:
            pushed = rates(scene[self.body], vertices + scene[self.body].body.skin.start, ways, system)
            return {self.body: pushed, self.other: rigid_rates(scene[self.other], places, -ways)}

        system.add_residuals(gaps, _SKIN_SHARE / self.sigma**2, np.inf, rows)


@kernel
def _sunk(skin: Array, tried: Array, grid: tuple, moves: Array) -> tuple[Array, Array, Array, Array]:
    """The vertices that are inside, their places, their signed distances and their ways out."""
    vertices, gaps, count = np.empty(len(tried), np.int64), np.empty(len(tried)), 0
    places, ways, t = np.empty((len(tried), 3)), np.empty((len(tried), 3)), moves[0]
    for i in tried:
        gaps[count], ways[count, 0], ways[count, 1], ways[count, 2] = read_placed(
            grid, t, skin[i, 0], skin[i, 1], skin[i, 2]
        )
        vertices[count], places[count, 0], places[count, 1], places[count, 2] = i, skin[i, 0], skin[i, 1], skin[i, 2]
        count += gaps[count] < 0
    return vertices[:count], places[:count], gaps[:count], ways[:count]
