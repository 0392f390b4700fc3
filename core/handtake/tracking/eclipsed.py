"""A straight finger that passes behind the others as the hand turns.

The network takes a finger that it cannot see for a curled one. But one that is straight before and after has most
likely been so all along.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from handtake.arrays import Array
from handtake.model.anatomy import DIGITS, FINGERS
from handtake.model.body import Body
from handtake.model.hand import PALM_PART, point_parts
from handtake.model.pose import Pose
from handtake.model.visibility import CLEARANCE, shown
from handtake.progress import Progress
from handtake.take.motion import stretches
from handtake.tracking.fitting import fit_view
from handtake.tracking.judge import misfit
from handtake.tracking.revisit import Revisit
from handtake.tracking.starts import with_angles
from handtake.tracking.trail import Trail

_IN_SIGHT = 0.7  # the share of a finger
_STRAIGHT, _CURLED = np.radians((60, 30))  # its three bends, summed: at most at the ends, and by how much more between
_LONGEST = 2.0  # seconds out of sight
_MOMENT = 0.003  # seconds: a fit strays from the straightened pose no further than a hand moves in this time
_WORSE = 0.01  # of misfit, on average


def kept_straight(path: Trail, again: Revisit, side: str, times: Array, progress: Progress) -> Trail:
    """`path`, without such curls wherever the depth does not ask for them."""
    model, path = again.performers[side].model, list(path)
    straightened: dict[int, tuple[Pose, list[str]]] = {}
    for finger, row, bends in _eclipses(path, model, times):
        pose, fingers = straightened.get(row) or (path[row][0].pose(model), [])
        straightened[row] = _bent(pose, finger, bends), [*fingers, finger]
    for run in stretches([row in straightened for row in range(len(path))]):
        fitted = {}
        for row in range(run.start, run.stop):
            progress("Looking at hidden fingers", row, len(path))
            if found := _refitted(again, side, row, path[row][0].pose(model), *straightened[row]):
                fitted[row] = found
        if sum(worse for _, worse in fitted.values()) < _WORSE * len(fitted):
            for row, (pose, _) in fitted.items():
                path[row] = [replace(path[row][0], x=pose.x, joints=pose.joints.copy())]
    return path


def _eclipses(path: Trail, model: Pose, times: Array) -> Iterator[tuple[str, int, Array]]:
    """Each finger and row in which it curls only while it would be hidden anyway, and its angles if it did not."""
    present = np.flatnonzero([bool(row) for row in path])
    sight = np.array([_sight(path[row][0].pose(model)) for row in present])
    for k, finger in enumerate(FINGERS):
        for run in stretches(sight[:, k] < _IN_SIGHT):
            if run.start == 0 or run.stop == len(present):
                continue
            rows = present[run.start - 1 : run.stop + 1].tolist()
            if times[rows[-1]] - times[rows[0]] > _LONGEST:
                continue
            poses = [path[row][0].pose(model) for row in rows]
            angles = np.array([pose.angles[_angles_of(model.body, finger)] for pose in poses])
            bends = angles[:, 1:].sum(1)
            if bends[[0, -1]].max() < min(_STRAIGHT, bends.max() - _CURLED):
                shares = (times[rows] - times[rows[0]]) / (times[rows[-1]] - times[rows[0]])
                between = angles[0] + shares[:, None] * (angles[-1] - angles[0])
                straight = [_bent(pose, finger, own) for pose, own in zip(poses, between, strict=True)]
                if np.mean([_sight(pose)[k] for pose in straight[1:-1]]) < _IN_SIGHT:
                    yield from ((finger, row, own) for row, own in zip(rows[1:-1], between[1:-1], strict=True))


def _refitted(
    again: Revisit, side: str, row: int, old: Pose, start: Pose, fingers: list[str]
) -> tuple[Pose, float] | None:
    """A fit that does not ask the guess about `fingers`, and by how much its misfit is above `old`'s."""
    view = again.view(row, side, old)
    if view is None or view.guess is None:
        return None
    fits = fit_view(again.method, replace(view, starts=[start], guess=view.guess.doubting(*fingers)), start, _MOMENT)
    return (fits[0].pose, misfit(fits[0].pose, view.patch) - misfit(old, view.patch)) if fits else None


def _bent(pose: Pose, finger: str, own: Array) -> Pose:
    angles = pose.angles.copy()
    angles[_angles_of(pose.body, finger)] = own
    return with_angles(pose, angles)


def _angles_of(body: Body, finger: str) -> list[int]:
    return [body.skeleton.angles.index(f"{finger}_{part}") for part in ("spread", "proximal", "intermediate", "distal")]


def _sight(pose: Pose) -> Array:
    """The share of each finger that the hand itself does not hide."""
    return _finger_means(pose.body) @ shown(pose, [], CLEARANCE)


@cache
def _finger_means(body: Body) -> Array:
    own = np.array([point_parts(body)[body.balls] == PALM_PART + 1 + DIGITS.index(finger) for finger in FINGERS])
    return own / own.sum(1, keepdims=True)
