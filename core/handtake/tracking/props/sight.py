"""A prop cut out of a frame: by its colours, and by what else each point could be."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from handtake.arrays import Array, kernel, picked
from handtake.footage.clip import Frame
from handtake.geometry.field import read_placed
from handtake.geometry.plane import THICKNESS, heights, largest_plane
from handtake.lazy import lazy
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.model.visibility import drawn
from handtake.observe.nearness import FAR, nearer_odds, on_arm, skin_gaps
from handtake.observe.palette import Palette
from handtake.observe.patch import HAND, Patch

WIDE, TIGHT = 0.035, 0.014  # metres from a pose within which points may be the prop's: before a fit, and after
_PIXELS_A_RADIUS, _COARSEST = 12, 0.0034
_MARGIN = 0.045  # metres around the prop
_FREE, _FREE_ODDS = 0.009, 1.2  # a point this far from every hand and the table is more likely the prop's
_CLEAR = 2.0  # the log odds of a colour that speaks for itself
_TABLE_SHARE, _TABLE_POINTS = 0.25, 300  # of the pixels, and the most that it is looked for in
_NO_READING = -0.35  # evidence: sensors have holes, mostly at edges
_DEPTH_AGREES, _BY_HAND, _EDGE, _BESIDE, _GLOW = 0.012, 0.025, 0.02, 0.007, 0.002  # metres


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The part of a frame where a prop is looked for, with all that does not depend on its exact pose."""

    patch: Patch
    colors: Array | None
    hands: Sequence[Pose]
    hand_gaps: Array  # metres from each pixel's point to a hand
    rivals: Array  # and to a hand or the `plane`, beyond the noise
    plane: Array | None  # of a table that the prop may lie on, or of a wall
    _hues: dict[Palette | None, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, frame: Frame, prop: Prop, centre: Array, hands: Sequence[Pose], margin: float = _MARGIN
    ) -> "Surroundings":
        radius = prop.field.radius
        patch = Patch.around(frame, centre, radius + margin, min(radius / _PIXELS_A_RADIUS, _COARSEST))
        squares, hand_gaps = _squared_distances(patch.points, centre), np.full(patch.depth.shape, FAR)
        near, points = patch.points_at(squares < (radius + 2 * margin) ** 2)
        for hand in hands:
            hand_gaps.put(near, np.minimum(hand_gaps.take(near), skin_gaps(points, hand)[0] * ~on_arm(points, hand)))
        rivals, plane = hand_gaps, None
        others = np.flatnonzero((patch.depth > 0) & (squares > radius**2) & (hand_gaps > 2 * _FREE))
        if (share := _TABLE_SHARE * patch.depth.size / max(len(others), 1)) < 1:
            plane = largest_plane(patch.points.reshape(-1, 3)[others[:: len(others) // _TABLE_POINTS + 1]], share, 40)
        if plane is not None:
            rivals = np.minimum(hand_gaps, np.maximum(heights(patch.points, plane) - THICKNESS / 3 * patch.depth, 0))
        colors = None if frame.color is None else patch.colors(frame)
        return cls(patch, colors, hands, hand_gaps, rivals, plane)

    def hues(self, palette: Palette | None) -> Array:
        """The log odds, by its colour, that each pixel is the prop's."""
        if palette not in self._hues:
            if palette is None or self.colors is None:
                return np.zeros(self.hand_gaps.shape)
            self._hues[palette] = palette.odds(self.colors, self.hand_gaps < _BY_HAND)
        return self._hues[palette]


@dataclass(frozen=True, eq=False)
class Sight:
    prop: Prop
    around: Surroundings
    patch: Patch  # the prop's pixels are labelled HAND
    evidence: Array  # for each pixel, from 1 for the prop's to -1
    clear: Array  # marks the pixels whose colour alone says that they are the prop's

    @classmethod
    def of(cls, around: Surroundings, prop: Prop, near: Pose, palette: Palette | None, slack: float) -> "Sight":
        patch, hues, shape = around.patch, around.hues(palette), prop.field
        labels = _own(patch.points, around.rivals, hues, shape.grid, near.transforms, shape.radius, slack)
        # Depth is poor at an edge, where it may be missing or the background's, so there a clear colour is enough.
        edge = cv2.boxFilter(labels, -1, (2 * int(_EDGE / patch.pitch) + 1,) * 2, normalize=False)
        evidence, clear = _evidence(patch.depth, hues, labels, edge, near.x[2] - shape.radius - slack)
        return cls(prop, around, patch.labelled(labels), evidence, clear)

    @lazy
    def hands(self) -> Array:
        """Marks the pixels that are a hand's."""
        return (self.around.hand_gaps < _FREE) & (self.evidence < 0)

    def drawn(self, pose: Pose) -> Array:
        return drawn(pose, self.patch.camera).depth

    def colors(self, pose: Pose, rough: bool = False) -> tuple[Array, Array, Array] | None:
        """Those that are surely the prop's, if it is at `pose`, and those of the rest and of the hands.

        A `rough` pose may miss a face of another colour, so all that is just beside it counts as the prop's too.
        """
        if self.around.colors is None:
            return None
        depth = self.drawn(pose)
        outside = cv2.distanceTransform((depth == np.inf).astype(np.uint8), cv2.DIST_L2, 3) * self.patch.pitch
        own = (
            outside < _BESIDE
            if rough
            else (outside == 0) & (self.clear | (np.abs(depth - self.patch.depth) < _DEPTH_AGREES))
        )
        colors, skin = self.around.colors, self.around.hand_gaps < _FREE
        others = outside > (1.5 * _BESIDE if rough else _GLOW)
        close = others & ~skin & (outside < _BESIDE)  # these count for more, or its glow would be taken for it
        rest = np.concatenate([picked(colors, others & ~skin), *[picked(colors, close)] * 6])
        return picked(colors, own & ~self.hands), rest, picked(colors, others & skin)


@kernel
def _squared_distances(points: Array, centre: Array) -> Array:
    """Infinite where there is no reading."""
    squares = np.empty(points.shape[:2])
    for v in range(points.shape[0]):
        for u in range(points.shape[1]):
            x, y, z = points[v, u, 0] - centre[0], points[v, u, 1] - centre[1], points[v, u, 2] - centre[2]
            squares[v, u] = x * x + y * y + z * z if points[v, u, 2] > 0 else np.inf
    return squares


@kernel
def _own(points: Array, rivals: Array, hues: Array, grid: tuple, moves: Array, radius: float, slack: float) -> Array:
    """Labels the pixels that are within `slack` of the surface, and more likely the prop's than not."""
    labels, t = np.zeros(rivals.shape, np.uint8), moves[0]
    for v in range(points.shape[0]):
        for u in range(points.shape[1]):
            x, y, z = points[v, u, 0] - t[0, 3], points[v, u, 1] - t[1, 3], points[v, u, 2] - t[2, 3]
            best = _FREE_ODDS if rivals[v, u] > _FREE else nearer_odds(0.0, rivals[v, u])
            if points[v, u, 2] > 0 and best + hues[v, u] > 0 and x * x + y * y + z * z < (radius + slack) ** 2:
                gap = abs(read_placed(grid, t, points[v, u, 0], points[v, u, 1], points[v, u, 2])[0])
                odds = _FREE_ODDS if rivals[v, u] > _FREE else nearer_odds(gap, rivals[v, u])
                labels[v, u] = HAND * (gap < slack and odds + hues[v, u] > 0)
    return labels


@kernel
def _evidence(depth: Array, hues: Array, own: Array, edge: Array, nearest: float) -> tuple[Array, Array]:
    evidence, clear = np.empty(depth.shape), np.empty(depth.shape, np.bool_)
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            read = depth[v, u] > 0
            clear[v, u] = (edge[v, u] > 0) & (hues[v, u] > _CLEAR) & ~(read & (depth[v, u] < nearest))
            against = -1.0 if read | (hues[v, u] < -_CLEAR) else _NO_READING
            evidence[v, u] = 1.0 if (own[v, u] > 0) | clear[v, u] else against
    return evidence, clear
