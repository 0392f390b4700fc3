"""Touches that are known from outside the fit: the user says so, or one camera's picture does.

Along the line of sight one camera is often centimetres out. But two things that meet in the picture, and stay together
there, seldom do so by chance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial.distance import cdist

from handtake.geometry.rotation import unit
from handtake.model.anatomy import DIGITS, SIDES, TIPS
from handtake.model.body import Body
from handtake.model.hand import ARM, PALM_PART, hand_length, hand_vertices, point_parts
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import reach_of
from handtake.take.contact import PARTS
from handtake.take.motion import DOUBTFUL, Motion, stretches
from handtake.terms.attraction import Attraction
from handtake.terms.grip import part_vertices
from handtake.tracking.config.offline import TOUCHES
from handtake.tracking.state import Hypothesis, Lattice


@dataclass(frozen=True)
class HandPart:
    side: str
    part: str | None = None  # one of `PARTS`, or None for any

    def vertices(self, body: Body) -> Array:
        return hand_vertices(body) if self.part is None else part_vertices(body)[PARTS.index(self.part)]

    def balls(self, body: Body) -> Array:
        """Marks its collision spheres."""
        parts = point_parts(body)[body.balls]
        return parts != ARM if self.part is None else parts == PALM_PART + PARTS.index(self.part)


@dataclass(frozen=True)
class KnownTouch:
    first: HandPart
    second: HandPart
    rows: range
    at_tips: bool = False  # of two digits of one hand. Otherwise they touch where they are nearest

    @property
    def between_hands(self) -> bool:
        return self.first.side != self.second.side

    def share(self, times: Array, row: int) -> float:
        """How far it is closed in a row. A pinch eases in before its first, and out after its last."""
        if self.between_hands:  # which slide into place
            return float(row in self.rows)
        away = max(times[self.rows[0]] - times[row], times[row] - times[self.rows[-1]], 0.0)
        share = max(1 - away / TOUCHES.ease_s, 0.0)
        return float(share**2 * (3 - 2 * share))

    def term(self, poses: Mapping[str, Pose], share: float) -> Attraction:
        ends = self.first, self.second
        if self.at_tips:
            first, second = (TIPS[[DIGITS.index(end.part or "")]] for end in ends)
            return Attraction(
                first, second, TOUCHES.tips_hands * hand_length(poses[self.first.side]), TOUCHES.sigma_m, share
            )
        bodies = [poses[end.side].body for end in ends]
        first, second = (body.skin.start + end.vertices(body) for end, body in zip(ends, bodies, strict=True))
        return Attraction(first, second, TOUCHES.skin_m, TOUCHES.sigma_m, share)


def pinches_in(path: Lattice, side: str, times: Array) -> list[KnownTouch]:
    """The thumb's keypoint stays on a fingertip's, and neither the detector nor the fit has them far apart in depth.

    On a finger that is curled into the palm the thumb lies on its back, and not on its tip.
    """
    gaps = np.array([_tip_gaps(row[0]) if row else np.full((3, 4), np.inf) for row in path])
    across, by_detector, by_fit = gaps.transpose(1, 0, 2)
    nearest = across <= across.min(1, keepdims=True) + TOUCHES.rival_hands
    pinches = []
    for k, finger in enumerate(DIGITS[1:]):
        for run in stretches(median_filter(across[:, k], 3) < TOUCHES.release_hands):
            closed = np.flatnonzero((across[run, k] < TOUCHES.pinch_hands) & nearest[run, k]) + run.start
            if 2 * len(closed) < run.stop - run.start or times[closed[-1]] - times[closed[0]] < TOUCHES.min_pinch_s:
                continue
            in_line = np.median(by_detector[closed, k]) > TOUCHES.detector_depth_hands
            in_line |= np.median(by_fit[closed, k]) > TOUCHES.fit_depth_hands
            if not in_line:
                rows = range(closed[0], closed[-1] + 1)
                curled = np.median([_curl(path[row][0].joints, TIPS[k + 1]) for row in closed]) > TOUCHES.curled_rad
                pinches.append(KnownTouch(HandPart(side, "thumb"), HandPart(side, finger), rows, at_tips=not curled))
    return pinches


def _curl(joints: Array, tip: int) -> float:
    """A finger's three bends, summed."""
    bones = unit(np.diff(joints[[0, *range(tip - 3, tip + 1)]], axis=0))
    return float(np.arccos((bones[1:] * bones[:-1]).sum(1).clip(-1, 1)).sum())


def _tip_gaps(best: Hypothesis) -> Array:
    """(3, 4) from the thumb's tip to each finger's, in hands: in the picture, in the detector's depth, in the fit."""
    seen = best.assigned is None or best.assigned.seen
    if best.is_metric or not seen or best.confidence < DOUBTFUL or not best.keypoints[0].inside[TIPS].all():
        return np.full((3, 4), np.inf)
    keypoints = best.keypoints[0].keypoints
    across = np.linalg.norm(keypoints.pixels[TIPS[1:]] - keypoints.pixels[TIPS[0]], axis=1) / keypoints.hand_length
    along = np.abs(keypoints.depths[TIPS[1:]] - keypoints.depths[TIPS[0]]) / keypoints.hand_length
    fitted = np.linalg.norm(best.joints[TIPS[1:]] - best.joints[TIPS[0]], axis=1) / reach_of(best.joints)
    return np.array([across, along, fitted])


def hand_touches_in(hands: Mapping[str, Motion], times: Array) -> list[KnownTouch]:
    """The two outlines meet, keep their places on each other, and are no further apart in depth than one camera errs.

    The motions are in that camera's frame.
    """
    left, right = (hands[side] for side in SIDES)
    offsets = np.full((len(times), 3), np.nan)
    depths = np.full(len(times), np.nan)
    for row in np.flatnonzero(left.present & right.present):
        poses = left.pose(row), right.pose(row)
        centres = np.array([pose.joints.mean(0) for pose in poses])
        distances = np.linalg.norm(centres, axis=1)
        if gap_across(*poses) < TOUCHES.outline_m:
            offsets[row] = np.diff(unit(centres), axis=0)[0] * distances.mean()
            depths[row] = np.diff(distances)[0] / (TOUCHES.depth_m + TOUCHES.depth_share * distances.mean())
    touches = []
    for run in stretches(np.isfinite(depths)):
        held = _held_rows(offsets[run], times[run]) + run.start
        if len(held) and np.median(np.abs(depths[held])) < 1:
            touches.append(KnownTouch(HandPart("left"), HandPart("right"), range(held[0], held[-1] + 1)))
    return touches


def _held_rows(offsets: Array, times: Array) -> Array:
    """Those in any spell that is long enough, and in which the offset hardly changes. Hands that pass have none."""
    held = np.zeros(len(times), bool)
    for first, last in enumerate(np.searchsorted(times, times + TOUCHES.min_together_s)):
        if last < len(times) and np.linalg.norm(np.ptp(offsets[first : last + 1], axis=0)) < TOUCHES.slide_m:
            held[first : last + 1] = True
    return np.flatnonzero(held)


def gap_across(first: Pose, second: Pose, parts: Sequence[HandPart] = (HandPart(""),) * 2) -> float:
    """Metres between two hands' outlines, at their mean distance. It is negative where they overlap."""
    rays = []
    radii = []
    distance = 0.0
    for pose, part in zip((first, second), parts, strict=True):
        own = part.balls(pose.body)
        centres = pose.markers[pose.body.balls][own]
        distances = np.linalg.norm(centres, axis=1)
        rays.append(centres / distances[:, None])
        radii.append(pose.body.ball_radii[own] * pose.size / distances)
        distance += distances.mean() / 2
    return float((cdist(*rays) - radii[0][:, None] - radii[1]).min() * distance)
