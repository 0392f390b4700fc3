"""Sliding two hands along their lines of sight, until those that touch do, and none is inside the other.

Either could be in front, and a fist may lie in a palm's hollow, so the slide is chosen by Viterbi, over the whole take.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from handtake.geometry.rotation import unit
from handtake.model.anatomy import SIDES
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.observe.proximity import overlap_in_image
from handtake.take.motion import Motion, stretches
from handtake.tracking.config.offline import SLIDES
from handtake.tracking.offline.known_touches import KnownTouch

_SLIDES = np.arange(-SLIDES.max_steps, SLIDES.max_steps + 1) * SLIDES.step_m  # of the left, away, less the right's


def slid(hands: Mapping[str, Motion], times: Array, touches: Sequence[KnownTouch]) -> dict[str, Motion]:
    """Both hands, in one camera's frame. Each goes half of the way."""
    left, right = (hands[side] for side in SIDES)
    between = [touch for touch in touches if touch.between_hands]
    depths = np.linalg.norm(left.joints.mean(1), axis=1) - np.linalg.norm(right.joints.mean(1), axis=1)
    slides = np.zeros(len(times))
    for run in stretches(left.present & right.present):
        rows = range(run.start, run.stop)
        own = [[touch for touch in between if row in touch.rows] for row in rows]
        costs = np.array([_costs(left.pose(row), right.pose(row), each) for row, each in zip(rows, own, strict=True)])
        touching = np.array([bool(each) for each in own])
        if costs[:, SLIDES.max_steps].any():
            steady = -np.diff(depths[run]) * (touching[1:] & touching[:-1])
            slides[run] = gaussian_filter1d(_best_path(costs, steady, np.diff(times[run])), SLIDES.smooth_rows)
    moved = {}
    for side, share in zip(SIDES, (0.5, -0.5), strict=True):
        parameters = hands[side].parameters.copy()
        parameters[:, POSITION] += unit(hands[side].joints.mean(1)) * share * slides[:, None]
        moved[side] = replace(hands[side], parameters=parameters)
    return moved


def _costs(left: Pose, right: Pose, touches: Sequence[KnownTouch]) -> Array:
    costs = np.zeros(len(_SLIDES))
    if not (touches or overlap_in_image(left, right)):
        return costs
    way = (unit(left.joints.mean(0)) + unit(right.joints.mean(0))) / 2
    balls = [
        np.column_stack([pose.markers[pose.body.balls], pose.body.ball_radii * pose.size]) for pose in (left, right)
    ]
    costs += _gaps_and_overlaps(balls[0], balls[1], way, _SLIDES)[1] / SLIDES.overlap_sigma_m**2
    for touch in touches:
        ends = sorted((touch.first, touch.second), key=lambda end: SIDES.index(end.side))
        parts = [own[end.balls(pose.body)] for own, end, pose in zip(balls, ends, (left, right), strict=True)]
        gaps, _ = _gaps_and_overlaps(parts[0], parts[1], way, _SLIDES)
        costs += (np.maximum(gaps, 0) / SLIDES.gap_sigma_m) ** 2
    return costs


@kernel
def _gaps_and_overlaps(first: Array, second: Array, way: Array, slides: Array) -> tuple[Array, Array]:
    """For each slide of the `first` balls, (x, y, z, radius): the least gap, and the sum of the squared overlaps."""
    gaps = np.full(len(slides), np.inf)
    overlaps = np.zeros(len(slides))
    for a in range(len(first)):
        for b in range(len(second)):
            x, y, z = first[a, 0] - second[b, 0], first[a, 1] - second[b, 1], first[a, 2] - second[b, 2]
            along = x * way[0] + y * way[1] + z * way[2]
            across = max(x * x + y * y + z * z - along * along, 0.0)
            for k in range(len(slides)):
                gap = np.sqrt(across + (along + slides[k]) ** 2) - first[a, 3] - second[b, 3]
                gaps[k] = min(gaps[k], gap)
                overlaps[k] += min(gap, 0.0) ** 2
    return gaps, overlaps


def _best_path(costs: Array, steady: Array, steps: Array) -> Array:
    """`steady` is the change of the slide, from each row to the next, that costs nothing."""
    costs = costs + (_SLIDES / SLIDES.sigma_m) ** 2
    changes = _SLIDES[:, None] - _SLIDES
    totals = costs[0]
    sources = np.empty((len(steps), len(_SLIDES)), np.int16)
    for row, step in enumerate(steps):
        through = totals + ((changes - steady[row]) / (SLIDES.speed_m_per_s * step)) ** 2
        sources[row] = through.argmin(1)
        totals = through.min(1) + costs[row + 1]
    path = [int(totals.argmin())]
    for own in sources[::-1]:
        path.append(own[path[-1]])
    return _SLIDES[path[::-1]]
