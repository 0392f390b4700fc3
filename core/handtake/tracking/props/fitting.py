"""Fitting a prop to one frame, while the hands stay where they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np
from scipy.special import expit

from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette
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
_ROUNDS, _ENOUGH = (4, 5), 0.05
_WRONG, _BEFORE = 0.012, 0.01  # metres: a pixel that is this far out is wholly wrong; one this far before hides it
_WRONG_A_METRE = 0.02  # further off, a sensor flattens a small thing
_LOOSE = 0.002  # metres: a size is seldom known better, so a miss this near the outline counts for less
_SUPPORTED, _FEWEST = 0.5, 12  # the share of its outline that its pixels should fill, and the fewest that can be fitted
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
        return float(expit(_ODDS - _ODDS_A_MISFIT * self.misfit - _ODDS_A_HIDDEN * (1 - self.shown) ** 2))


def prop_terms(sight: Sight, near: Pose, expected: Pose | None) -> list[Term]:
    field, cloud = sight.prop.field, sight.patch.cloud
    few = sight.prop.least_area / sight.patch.pitch**2 / 2  # pixels: fewer than this count for less
    points = cloud.thinned(_POINTS).points
    count = len(points) * max(1.0, few / max(len(cloud.points), 1))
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
    pose = start
    for slack, rounds in zip((WIDE, TIGHT), _ROUNDS, strict=True):
        sight = Sight.of(around, prop, pose, palette, slack)
        if len(sight.patch.cloud.points) >= _FEWEST:
            pose = solve([pose], made(sight, pose, expected), rounds, enough=_ENOUGH)[0]
    return judged_at(around, prop, pose, palette)


def judged_at(around: Surroundings, prop: Prop, pose: Pose, palette: Palette | None) -> PropFit:
    return judged_prop(Sight.of(around, prop, pose, palette, TIGHT), pose)


def outline_of(sight: Sight) -> Outline:
    return Outline(sight.patch, sight.evidence, sight.hands, _OUTLINE_SIGMA, _OUTLINE_SOFTNESS)


def judged_prop(sight: Sight, pose: Pose) -> PropFit:
    drawn, depth, own = sight.drawn(pose), sight.patch.depth, sight.evidence > 0
    inside, wrong = drawn < np.inf, max(_WRONG, _WRONG_A_METRE * pose.x[2])
    band = np.ones((2 * round(_LOOSE / sight.patch.pitch) + 1,) * 2, np.uint8)
    rim = cv2.morphologyEx(inside.astype(np.uint8), cv2.MORPH_GRADIENT, band) > 0
    hidden = inside & ~own & (depth > 0) & (depth < drawn + np.where(sight.hands, _BEFORE / 2, -_BEFORE))
    gaps = np.where(sight.patch.labels > 0, np.minimum(np.abs(drawn - depth) / wrong, 1), 0.5)
    errors = np.where(
        own & inside, gaps**2 * np.where(sight.clear, _COLORED_SHARE, 1), np.abs(sight.evidence) * (1 - 0.6 * rim)
    )
    errors = errors[(own | inside) & ~hidden]
    area, open_ = max(inside.sum(), sight.prop.least_area / sight.patch.pitch**2), inside & ~hidden
    # Holes in the depth say little against a pose, but nothing for it.
    misfit = max(errors.mean(), 1 - own[open_].mean() / _SUPPORTED) if open_.any() else 1.0
    vacated = (open_ & ~sight.hands & (sight.evidence == -1)).sum() / max(inside.sum(), 1)
    return PropFit(sight, pose, float(misfit), open_.sum() / area, hidden.sum() / area, float(vacated))


def alike(pose: Pose, others: Sequence[Pose], within: float) -> bool:
    return any(np.linalg.norm(pose.markers - other.markers, axis=1).max() < within for other in others)
