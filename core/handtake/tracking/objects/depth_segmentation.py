"""Segmenting a prop in a depth image: by its colours, and by what else each point could be."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from handtake.footage.clip import Frame
from handtake.geometry.field import read_placed
from handtake.geometry.plane import THICKNESS, heights, largest_plane
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.model.visibility import drawn
from handtake.numeric.arrays import Array, kernel, picked
from handtake.observe.palette import Palette
from handtake.observe.patch import HAND, Patch
from handtake.observe.proximity import FAR, nearer_logit, on_arm, skin_gaps
from handtake.observe.quadtree import Mixture, quadtree
from handtake.support.lazy import lazy
from handtake.tracking.config.objects import DEPTH_OBJECTS
from handtake.tracking.modalities.regions import distance_transform
from handtake.tracking.objects.modality import ColorSamples

_FREE = DEPTH_OBJECTS.free_m  # the kernels take these as constants
_FREE_LOGIT = DEPTH_OBJECTS.free_logit
_CLEAR_LOGIT = DEPTH_OBJECTS.clear_logit
_NO_READING = DEPTH_OBJECTS.no_reading_evidence


@dataclass(frozen=True, eq=False)
class DepthContext:
    """The part of an image where a prop is looked for, with all that does not depend on its exact pose."""

    prop: Prop
    patch: Patch
    colors: Array | None
    hands: Sequence[Pose]
    hand_gaps: Array  # metres from each pixel's point to a hand
    rival_gaps: Array  # and to a hand or the `plane`, beyond the noise
    plane: Array | None  # of a table that the prop may lie on, or of a wall
    _logits: dict[Palette, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, frame: Frame, prop: Prop, centre: Array, hands: Sequence[Pose], margin: float = DEPTH_OBJECTS.margin_m
    ) -> "DepthContext":
        radius = prop.field.radius
        pitch = min(radius / DEPTH_OBJECTS.pixels_per_radius, DEPTH_OBJECTS.max_pitch_m)
        patch = Patch.around(frame, centre, radius + margin, pitch)
        squares = _squared_distances(patch.points, centre)
        near, points = patch.points_at(squares < (radius + 2 * margin) ** 2)
        hand_gaps = rival_gaps = np.full(patch.depth.shape, FAR)
        for hand in hands:
            hand_gaps.put(near, np.minimum(hand_gaps.take(near), skin_gaps(points, hand)[0] * ~on_arm(points, hand)))
        plane = _table(patch, np.flatnonzero((patch.depth > 0) & (squares > radius**2) & (hand_gaps > 2 * _FREE)))
        if plane is not None:
            above = np.maximum(heights(patch.points, plane) - THICKNESS / 3 * patch.depth, 0)
            rival_gaps = np.minimum(hand_gaps, above)
        return cls(
            prop, patch, None if frame.color is None else patch.colors(frame), hands, hand_gaps, rival_gaps, plane
        )

    def color_logits(self, palette: Palette | None) -> Array:
        """That each pixel is the prop's."""
        if palette is None or self.colors is None:
            return np.zeros(self.hand_gaps.shape)
        if palette not in self._logits:
            self._logits[palette] = palette.logits(self.colors, self.hand_gaps < DEPTH_OBJECTS.by_hand_m)
        return self._logits[palette]


def _table(patch: Patch, pixels: Array) -> Array | None:
    share = DEPTH_OBJECTS.table_share * patch.depth.size / max(len(pixels), 1)
    if share >= 1:
        return None
    points = patch.points.reshape(-1, 3)[pixels[:: len(pixels) // DEPTH_OBJECTS.table_points + 1]]
    return largest_plane(points, share, DEPTH_OBJECTS.table_trials)


@dataclass(frozen=True, eq=False)
class ObjectSegmentation:
    context: DepthContext
    patch: Patch  # the prop's pixels are labelled HAND
    evidence: Array  # for each pixel, from 1 for the prop's to -1
    by_color: Array  # marks the pixels whose colour alone says that they are the prop's

    @classmethod
    def of(cls, context: DepthContext, near: Pose, palette: Palette | None, slack: float) -> "ObjectSegmentation":
        """Points within `slack` of the pose may be the prop's."""
        patch = context.patch
        sdf = context.prop.field
        logits = context.color_logits(palette)
        labels = _own(patch.points, context.rival_gaps, logits, sdf.grid, near.transforms, sdf.radius, slack)
        # Depth is poor at an edge, where it may be missing or the background's, so there a clear colour is enough.
        edge = cv2.boxFilter(labels, -1, (2 * int(DEPTH_OBJECTS.edge_m / patch.pitch) + 1,) * 2, normalize=False)
        return cls(
            context,
            patch.labelled(labels),
            *_evidence(patch.depth, logits, labels, edge, near.x[2] - sdf.radius - slack),
        )

    @lazy
    def hands(self) -> Array:
        """Marks the pixels that are a hand's."""
        return (self.context.hand_gaps < _FREE) & (self.evidence < 0)

    @lazy
    def mixture(self) -> Mixture:
        return quadtree(self.patch, self.patch.labels == HAND)

    def colors(self, pose: Pose, rough: bool = False) -> ColorSamples:
        """Those that are surely the prop's, if it is at `pose`, and those of the rest and of the hands.

        A `rough` pose may miss a face of another colour, so all that is just beside it counts as the prop's too.
        """
        colors = self.context.colors
        if colors is None:
            return {}
        depth = drawn(pose, self.patch.camera).depth
        outside = distance_transform(depth == np.inf, self.patch.pitch)
        own = beside = outside < DEPTH_OBJECTS.beside_m
        if not rough:
            own = (outside == 0) & (self.by_color | (np.abs(depth - self.patch.depth) < DEPTH_OBJECTS.depth_agrees_m))
        skin = self.context.hand_gaps < _FREE
        others = outside > (1.5 * DEPTH_OBJECTS.beside_m if rough else DEPTH_OBJECTS.glow_m)
        glow = [picked(colors, others & ~skin & beside)] * DEPTH_OBJECTS.glow_weight
        rest = np.concatenate([picked(colors, others & ~skin), *glow])
        return {0: (picked(colors, own & ~self.hands), rest, picked(colors, others & skin))}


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
def _own(points: Array, rivals: Array, logits: Array, grid: tuple, moves: Array, radius: float, slack: float) -> Array:
    """Labels the pixels that are within `slack` of the surface, and more likely the prop's than not."""
    labels = np.zeros(rivals.shape, np.uint8)
    t = moves[0]
    for v in range(points.shape[0]):
        for u in range(points.shape[1]):
            x, y, z = points[v, u, 0] - t[0, 3], points[v, u, 1] - t[1, 3], points[v, u, 2] - t[2, 3]
            best = _FREE_LOGIT if rivals[v, u] > _FREE else nearer_logit(0.0, rivals[v, u])
            if points[v, u, 2] > 0 and best + logits[v, u] > 0 and x * x + y * y + z * z < (radius + slack) ** 2:
                gap = abs(read_placed(grid, t, points[v, u, 0], points[v, u, 1], points[v, u, 2])[0])
                logit = _FREE_LOGIT if rivals[v, u] > _FREE else nearer_logit(gap, rivals[v, u])
                labels[v, u] = HAND * (gap < slack and logit + logits[v, u] > 0)
    return labels


@kernel
def _evidence(depth: Array, logits: Array, own: Array, edge: Array, nearest: float) -> tuple[Array, Array]:
    evidence = np.empty(depth.shape)
    by_color = np.empty(depth.shape, np.bool_)
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            read = depth[v, u] > 0
            by_color[v, u] = (edge[v, u] > 0) & (logits[v, u] > _CLEAR_LOGIT) & ~(read & (depth[v, u] < nearest))
            against = -1.0 if read | (logits[v, u] < -_CLEAR_LOGIT) else _NO_READING
            evidence[v, u] = 1.0 if (own[v, u] > 0) | by_color[v, u] else against
    return evidence, by_color
