"""Fitting a prop to one frame, while the hands stay where they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np

from handtake.arrays import Array, kernel
from handtake.geometry.nearest import farthest
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette
from handtake.odds import chance
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.inertia import Inertia
from handtake.terms.outline import Outline
from handtake.terms.shell import PropSurface
from handtake.terms.table import Table
from handtake.tracking.props.sight import TIGHT, WIDE, Sight, Surroundings

_POINTS = 250
_SURFACE_SIGMA, _SURFACE_SOFTNESS = 0.0004, 0.004  # metres
_OUTLINE_SIGMA, _OUTLINE_SOFTNESS = 0.0004, 0.003
_TABLE_SIGMA = 0.001
_DRIFT, _TURN = 0.012, 0.09  # metres and radians: what the picture leaves open stays where it was expected
_ROUNDS, _ENOUGH = (4, 5), 0.8
_SAME_PIXELS = 0.03  # if a tighter cut changes their count by less than this share, it would not change the fit
PLAIN = 0.9  # the confidence of a prop that is so well seen that nothing more would move it
_WRONG, _BEFORE = 0.012, 0.01  # metres: a pixel that is this far out is wholly wrong; one this far before hides it
_WRONG_A_METRE = 0.02  # further off, a sensor flattens a small thing
_LOOSE = 0.002  # metres: a size is seldom known better, so a miss this near the outline counts for less
_SUPPORTED, _FEWEST = 0.5, 16  # the share of its outline that its pixels should fill, and the fewest that can be fitted
_COLORED_SHARE = 0.3  # of a depth error, where colour vouches for the pixel: some surfaces throw a sensor's depth off
_ODDS, _ODDS_A_MISFIT, _ODDS_A_HIDDEN = 5.0, 12.0, 4.0


PropTerms: TypeAlias = Callable[[Sight, Pose, Pose | None], list[Term]]
"""A method's terms for a prop: from its pixels, a pose that is near, and the pose that is expected, if any."""


@dataclass(frozen=True, eq=False)
class PropFit:
    sight: Sight
    pose: Pose
    misfit: float  # from 0 to 1, over the pixels where either the picture or the render shows the prop
    shown: float  # the share of the render that is in sight
    covered: float  # the share that something hides. The rest is outside the picture
    vacated: float  # the share where something behind shows

    @property
    def confidence(self) -> float:
        return chance(_ODDS - _ODDS_A_MISFIT * self.misfit - _ODDS_A_HIDDEN * (1 - self.shown) ** 2)


def prop_terms(sight: Sight, near: Pose, expected: Pose | None) -> list[Term]:
    field, points = sight.prop.field, sight.patch.sample(_POINTS).points
    few = sight.prop.least_area / sight.patch.pitch**2 / 2  # pixels: fewer than this count for less
    count = len(points) * max(1.0, few / max(sight.patch.count, 1))
    terms: list[Term] = [PropSurface(field, points, count, _SURFACE_SIGMA, _SURFACE_SOFTNESS), outline_of(sight)]
    plane = sight.around.plane
    if plane is not None and near.x[POSITION] @ plane[:3] + plane[3] > -_BEFORE:
        terms.append(Table(plane, _TABLE_SIGMA))
    return terms if expected is None else [*terms, Inertia(expected, _DRIFT, _TURN)]


def fit_prop(
    around: Surroundings,
    prop: Prop,
    start: Pose,
    palette: Palette | None,
    expected: Pose | None,
    made: PropTerms = prop_terms,
) -> PropFit:
    pose, count = start, 0
    for slack, rounds in zip((WIDE, TIGHT), _ROUNDS, strict=True):
        sight, near = Sight.of(around, prop, pose, palette, slack), pose
        if abs(sight.patch.count - count) < _SAME_PIXELS * count:
            break
        if count and expected is not None and (fit := judged_prop(sight, pose)).confidence > PLAIN:
            return fit
        if (count := sight.patch.count) >= _FEWEST:
            pose = solve([pose], made(sight, pose, expected), rounds, enough=_ENOUGH, hasty=expected is not None)[0]
    return judged_prop(sight, pose) if alike(pose, [near], _LOOSE) else judged_at(around, prop, pose, palette)


def judged_at(around: Surroundings, prop: Prop, pose: Pose, palette: Palette | None) -> PropFit:
    return judged_prop(Sight.of(around, prop, pose, palette, TIGHT), pose)


def outline_of(sight: Sight) -> Outline:
    return Outline(sight.patch, sight.evidence, sight.hands, _OUTLINE_SIGMA, _OUTLINE_SOFTNESS)


def judged_prop(sight: Sight, pose: Pose) -> PropFit:
    drawn, patch = sight.drawn(pose), sight.patch
    band = np.ones((2 * round(_LOOSE / patch.pitch) + 1,) * 2, np.uint8)
    rim = cv2.morphologyEx((drawn < np.inf).view(np.uint8), cv2.MORPH_GRADIENT, band)
    wrong = max(_WRONG, _WRONG_A_METRE * pose.x[2])
    error, inside, hidden, supported, vacated = _tally(
        drawn, rim, patch.depth, patch.labels, sight.evidence, sight.clear, sight.hands, wrong
    )
    area, open_ = max(inside, sight.prop.least_area / patch.pitch**2), inside - hidden
    # Holes in the depth say little against a pose, but nothing for it.
    misfit = max(error, 1 - supported / open_ / _SUPPORTED) if open_ else 1.0
    return PropFit(sight, pose, misfit, open_ / area, hidden / area, vacated / max(inside, 1))


@kernel
def _tally(
    drawn: Array, rim: Array, depth: Array, labels: Array, evidence: Array, clear: Array, hands: Array, wrong: float
) -> tuple[float, int, int, int, int]:
    """The mean error, and counts of the render's pixels: all, the hidden, the prop's, and those seen through."""
    error, judged, inside, hidden, supported, vacated = 0.0, 0, 0, 0, 0, 0
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            own, within = evidence[v, u] > 0, drawn[v, u] < np.inf
            inside += within
            if within and not own and 0 < depth[v, u] < drawn[v, u] + (_BEFORE / 2 if hands[v, u] else -_BEFORE):
                hidden += 1
            elif own and within:
                gap = min(abs(drawn[v, u] - depth[v, u]) / wrong, 1.0) if labels[v, u] else 0.5
                error += gap**2 * (_COLORED_SHARE if clear[v, u] else 1.0)
                judged, supported = judged + 1, supported + 1
            elif own or within:
                error, judged = error + abs(evidence[v, u]) * (0.4 if rim[v, u] else 1.0), judged + 1
                vacated += within and evidence[v, u] == -1 and not hands[v, u]
    return error / max(judged, 1), inside, hidden, supported, vacated


def alike(pose: Pose, others: Sequence[Pose], within: float) -> bool:
    return any(farthest(pose.markers, other.markers) < within for other in others)
