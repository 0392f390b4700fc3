"""Fitting a prop to one depth image, and scoring it there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import cv2
import numpy as np

from handtake.geometry.plane import heights
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.numeric.arrays import Array, kernel
from handtake.observe.palette import Palette
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.inertia import Inertia
from handtake.terms.object_sdf import ObjectSdf
from handtake.terms.outline import Outline
from handtake.terms.table import Table
from handtake.tracking.config.objects import DEPTH_OBJECTS as SETTINGS
from handtake.tracking.config.objects import OBJECT_TRACKS
from handtake.tracking.modalities.starts import separation
from handtake.tracking.objects.depth_segmentation import DepthContext, ObjectSegmentation
from handtake.tracking.objects.modality import ObjectFit

ObjectTerms: TypeAlias = Callable[[ObjectSegmentation, Pose, Pose | None], list[Term]]
"""A method's terms for a prop: from its pixels, a pose that is near, and the pose that is expected, if any."""

_OCCLUDER = SETTINGS.occluder_m  # the kernel takes these as constants
_COLORED_WEIGHT = SETTINGS.colored_weight
_RIM_WEIGHT = SETTINGS.rim_weight


def object_terms(pixels: ObjectSegmentation, near: Pose, expected: Pose | None) -> list[Term]:
    prop = pixels.context.prop
    points = pixels.patch.sample(SETTINGS.points).points
    few = prop.least_area / pixels.patch.pitch**2 / 2  # fewer pixels than this count for less
    count = len(points) * max(1.0, few / max(pixels.patch.count, 1))
    surface = ObjectSdf(prop.field, points, count, SETTINGS.surface_sigma_m, SETTINGS.surface_loss_scale_m)
    terms: list[Term] = [surface, outline_of(pixels)]
    plane = pixels.context.plane
    if plane is not None and near.x[POSITION] @ plane[:3] + plane[3] > -_OCCLUDER:
        terms.append(Table(plane, SETTINGS.table_sigma_m))
    if expected:
        terms.append(Inertia(expected, SETTINGS.drift_m, SETTINGS.drift_rad))
    return terms


def outline_of(pixels: ObjectSegmentation) -> Outline:
    return Outline(pixels.patch, pixels.evidence, pixels.hands, SETTINGS.outline_sigma_m, SETTINGS.outline_loss_scale_m)


@dataclass(frozen=True, eq=False)
class DepthObservation:
    context: DepthContext
    palette: Palette | None
    terms: ObjectTerms = object_terms

    def segmented(self, near: Pose, slack: float) -> ObjectSegmentation:
        return ObjectSegmentation.of(self.context, near, self.palette, slack)

    def fit(self, start: Pose, expected: Pose | None) -> ObjectFit:
        return score_pixels(*self.solved(start, expected))

    def solved(self, start: Pose, expected: Pose | None) -> tuple[ObjectSegmentation, Pose]:
        """It is segmented loosely and solved, and then tightly and solved again, unless that would change nothing."""
        wide = self.segmented(start, SETTINGS.wide_slack_m)
        pose = self._minimum(wide, start, expected, SETTINGS.iterations[0])
        tight = self.segmented(pose, SETTINGS.tight_slack_m)
        count = wide.patch.count
        if abs(tight.patch.count - count) < SETTINGS.same_pixels_share * count:
            return tight, pose
        if count and expected and score_pixels(tight, pose).confidence > OBJECT_TRACKS.well_seen_confidence:
            return tight, pose
        final = self._minimum(tight, pose, expected, SETTINGS.iterations[1])
        if separation(final, pose) >= SETTINGS.rim_m:
            tight = self.segmented(final, SETTINGS.tight_slack_m)
        return tight, final

    def score(self, pose: Pose) -> ObjectFit:
        return score_pixels(self.segmented(pose, SETTINGS.tight_slack_m), pose)

    def unmoved(self, pose: Pose, fit: ObjectFit, reached: bool) -> ObjectFit | None:
        """A finger that comes near blurs into a prop's depth, so on a table it has not moved until it leaves a gap."""
        if not reached:
            still = self.score(pose)
            return still if still.error < fit.error + SETTINGS.moved_error else None
        plane = self.context.plane
        on_table = plane is not None and heights(pose.vertices, plane).min() < OBJECT_TRACKS.on_table_m
        if not on_table or np.linalg.norm(fit.pose.x[POSITION] - pose.x[POSITION]) > OBJECT_TRACKS.lifted_m:
            return None
        still = self.score(pose)
        return still if still.vacated < fit.vacated + OBJECT_TRACKS.vacated_share else None

    def _minimum(self, pixels: ObjectSegmentation, start: Pose, expected: Pose | None, iterations: int) -> Pose:
        if pixels.patch.count < SETTINGS.min_pixels:
            return start
        terms = self.terms(pixels, start, expected)
        return solve([start], terms, iterations, min_gain=SETTINGS.min_gain, skip_step_check=expected is not None)[0]


def score_pixels(pixels: ObjectSegmentation, pose: Pose) -> ObjectFit:
    """Its error is over the pixels where either the image or the render shows the prop."""
    patch = pixels.patch
    render = drawn(pose, patch.camera).depth
    band = np.ones((2 * round(SETTINGS.rim_m / patch.pitch) + 1,) * 2, np.uint8)
    rim = cv2.morphologyEx((render < np.inf).view(np.uint8), cv2.MORPH_GRADIENT, band)
    truncation = max(SETTINGS.truncation_m, SETTINGS.truncation_per_m * pose.x[2])
    error, inside, hidden, supported, vacated = _tally(
        render, rim, patch.depth, patch.labels, pixels.evidence, pixels.by_color, pixels.hands, truncation
    )
    area = max(inside, pixels.context.prop.least_area / patch.pitch**2)
    visible = inside - hidden
    # Holes in the depth say little against a pose, but nothing for it.
    error = max(error, 1 - supported / visible / SETTINGS.supported_share) if visible else 1.0
    confidence = SETTINGS.confidence(error, hidden=1 - visible / area)
    colors = partial(pixels.colors, pose)
    return ObjectFit(pose, error, confidence, visible / area, hidden / area, colors, vacated / max(inside, 1))


@kernel
def _tally(
    render: Array, rim: Array, depth: Array, labels: Array, evidence: Array, by_color: Array, hands: Array, most: float
) -> tuple[float, int, int, int, int]:
    """The mean error, and counts of the render's pixels: all, the hidden, the prop's, and those seen through."""
    error = 0.0
    scored = inside = hidden = supported = vacated = 0
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            own = evidence[v, u] > 0
            within = render[v, u] < np.inf
            inside += within
            if within and not own and 0 < depth[v, u] < render[v, u] + (_OCCLUDER / 2 if hands[v, u] else -_OCCLUDER):
                hidden += 1
            elif own and within:
                gap = min(abs(render[v, u] - depth[v, u]) / most, 1.0) if labels[v, u] else 0.5
                error += gap**2 * (_COLORED_WEIGHT if by_color[v, u] else 1.0)
                scored += 1
                supported += 1
            elif own or within:
                error += abs(evidence[v, u]) * (_RIM_WEIGHT if rim[v, u] else 1.0)
                scored += 1
                vacated += within and evidence[v, u] == -1 and not hands[v, u]
    return error / max(scored, 1), inside, hidden, supported, vacated
