"""A prop cut out of a frame: by its colours, and by what else each point could be."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.footage.clip import Frame
from handtake.geometry.plane import THICKNESS, largest_plane
from handtake.geometry.raster import Raster
from handtake.lazy import lazy
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.nearness import FAR, nearer_odds, on_arm, skin_gaps
from handtake.observe.palette import Palette
from handtake.observe.patch import HAND, Patch

WIDE, TIGHT = 0.035, 0.014  # metres from a pose within which points may be the prop's: before a fit, and after
_PIXELS_A_RADIUS, _COARSEST = 18, 0.0034
_MARGIN = 0.045  # metres around the prop
_FREE, _FREE_ODDS = 0.009, 1.2  # a point this far from every hand and the table is more likely the prop's
_CLEAR = 2.0  # the log odds of a colour that speaks for itself
_TABLE_SHARE = 0.25  # of the pixels
_NO_READING = -0.35  # evidence: sensors have holes, mostly at edges
_DEPTH_AGREES, _BY_HAND, _EDGE, _BESIDE, _GLOW = 0.012, 0.025, 0.02, 0.007, 0.002  # metres


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The part of a frame where a prop is looked for, with all that does not depend on its exact pose."""

    patch: Patch
    colors: Array | None
    hands: Sequence[Pose]
    hand_gaps: Array  # metres from each pixel's point to a hand
    table_gaps: Array  # and above the `plane`, beyond the noise
    plane: Array | None  # of a table that the prop may lie on, or of a wall

    @classmethod
    def of(cls, frame: Frame, prop: Prop, centre: Array, hands: Sequence[Pose]) -> "Surroundings":
        radius = prop.field.radius
        patch = Patch.around(frame, centre, radius + _MARGIN, min(radius / _PIXELS_A_RADIUS, _COARSEST))
        read = patch.depth > 0
        apart = np.linalg.norm(patch.points - centre, axis=-1)
        near, hand_gaps = read & (apart < radius + 2 * _MARGIN), np.full(read.shape, FAR)
        for hand in hands:
            points = patch.points[near]
            hand_gaps[near] = np.minimum(hand_gaps[near], skin_gaps(points, hand)[0] * ~on_arm(points, hand))
        around = patch.points[read & (apart > radius) & (hand_gaps > 2 * _FREE)]
        share = _TABLE_SHARE * read.size / max(len(around), 1)
        plane = largest_plane(around[:: len(around) // 300 + 1], share, np.random.default_rng(0), 40)
        heights = np.full(read.shape, FAR) if plane is None else patch.points @ plane[:3] + plane[3]
        colors = None if frame.color is None else frame.color[patch.where]
        return cls(patch, colors, hands, hand_gaps, np.maximum(heights - THICKNESS / 3 * patch.depth, 0), plane)


@dataclass(frozen=True, eq=False)
class Sight:
    prop: Prop
    around: Surroundings
    patch: Patch  # the prop's pixels are labelled HAND
    evidence: Array  # for each pixel, from 1 for the prop's to -1
    clear: Array  # marks the pixels whose colour alone says that they are the prop's

    @classmethod
    def of(cls, around: Surroundings, prop: Prop, near: Pose, palette: Palette | None, slack: float) -> "Sight":
        patch, read = around.patch, around.patch.depth > 0
        gaps = np.abs(prop.field.distances(patch.points.reshape(-1, 3), near.transforms[0])[0]).reshape(read.shape)
        rivals = np.minimum(around.hand_gaps, around.table_gaps)
        odds = np.where(rivals > _FREE, _FREE_ODDS, nearer_odds(gaps, rivals))
        hues = np.zeros(read.shape)
        if palette is not None and around.colors is not None:
            hues = palette.odds(around.colors, around.hand_gaps < _BY_HAND)
        own = read & (gaps < slack) & (odds + hues > 0)
        # Depth is poor at an edge, where it may be missing or the background's, so there a clear colour is enough.
        edge = cv2.dilate(own.astype(np.uint8), np.ones((2 * int(_EDGE / patch.pitch) + 1,) * 2, np.uint8)) > 0
        clear = edge & (hues > _CLEAR) & ~(read & (patch.depth < near.x[2] - prop.field.radius - slack))
        evidence = np.where(own | clear, 1.0, np.where(read | (hues < -_CLEAR), -1.0, _NO_READING))
        return cls(prop, around, patch.labelled(own * HAND), evidence, clear)

    @lazy
    def hands(self) -> Array:
        """Marks the pixels that are a hand's."""
        return (self.around.hand_gaps < _FREE) & (self.evidence < 0)

    def drawn(self, pose: Pose) -> Array:
        return Raster.empty(self.patch.camera).draw(pose.vertices, pose.body.triangles).depth

    def colors(self, pose: Pose, rough: bool = False) -> tuple[Array, Array, Array] | None:
        """Those that are surely the prop's, if it is at `pose`, and those of the rest and of the hands.

        A `rough` pose may miss a face of another colour, so all that is just beside it counts as the prop's too.
        """
        if self.around.colors is None:
            return None
        drawn = self.drawn(pose)
        outside = cv2.distanceTransform((drawn == np.inf).astype(np.uint8), cv2.DIST_L2, 3) * self.patch.pitch
        own = (
            outside < _BESIDE
            if rough
            else (outside == 0) & (self.clear | (np.abs(drawn - self.patch.depth) < _DEPTH_AGREES))
        )
        colors, skin = self.around.colors, self.around.hand_gaps < _FREE
        others = outside > (1.5 * _BESIDE if rough else _GLOW)
        close = others & ~skin & (outside < _BESIDE)  # these count for more, or its glow would be taken for it
        rest = np.concatenate([colors[others & ~skin], *[colors[close]] * 6])
        return colors[own & ~self.hands], rest, colors[others & skin]
