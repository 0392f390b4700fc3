"""Tracking a range again, outward from poses that a person has vouched for."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from handtake.arguments import public
from handtake.arrays import Array
from handtake.errors import HandtakeError
from handtake.footage.clip import FARTHEST
from handtake.gestures.recognising import Gestures
from handtake.model.hand import hand_length, relative_size
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.progress import Progress, silent
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.take.motion import Motion, blend
from handtake.take.smoothing import smoothed
from handtake.take.source import footage_of
from handtake.take.take import Take
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.tracking.path import best_path
from handtake.tracking.pins import outward_from
from handtake.tracking.starts import carried
from handtake.tracking.touching import contacts_of, touches_of

_AROUND = 1.0  # seconds before the first pin and after the last, when no range is given
_OTHER_SIZE = 3.0  # a pin that is so many times as large as the hand, or as small, is in another unit
_EASE = 3  # frames at each end of the range, over which the new motion fades into the old
_PINNED, _KEPT = 0.0005, 0.5  # how closely a pose meets a pin's joints (metres), and keeps its angles (radians)


@public
def mend(
    take: Take,
    side: str,
    pins: Mapping[int, Array | None],
    *,
    frames: slice | None = None,
    footage: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Take:
    """A new take, in which one hand's `frames` are tracked again. The rest is as it was.

    `pins` gives a frame's number its true (21, 3) joints, in the take's space, or None if the take has them right.
    """
    clip = footage_of(take, footage)
    if side not in take.hands:
        raise HandtakeError(f"The take has no {side} hand to mend. It has: {', '.join(take.hands) or 'none'}.")
    rows = _range(take, pins, frames)
    old = _at_average_size(take.bodies[side].moved(np.linalg.inv(take.cameras)))
    pinned = {}
    for frame, joints in pins.items():
        row = int(np.searchsorted(take.frames, frame))
        pinned[row] = _pinned(take, old, row, joints)
    props = {name: Prop.of(name, m.body.points[m.body.skin], m.body.triangles) for name, m in take.props.items()}
    trail = outward_from(take, clip, side, rows, pinned, props, progress)

    parameters, confidence = old.parameters.copy(), old.confidence.copy()
    for row, path in enumerate(best_path(trail, take.times)):
        if path:
            parameters[row], confidence[row] = path[0].x, path[0].confidence
    span = slice(rows.start, rows.stop)
    rough, cameras = Motion(old.body, parameters, confidence).rows(span), take.cameras[span]
    fresh = smoothed(rough.moved(cameras), take.times[span], progress).moved(np.linalg.inv(cameras)).parameters
    outside = [row for row in (rows.start - 1, rows.stop) if 0 <= row < len(take.frames)]
    share = np.minimum(np.abs(np.array(rows)[:, None] - outside).min(1, initial=_EASE + 1) / (_EASE + 1), 1)
    parameters[span] = np.where(old.present[span, None], blend(old.parameters[span], fresh, share), fresh)
    for row, pose in pinned.items():
        parameters[row] = pose.x

    before = take.bodies[side]
    parameters[:, old.body.size] -= np.log(relative_size(before.body))
    mended = Motion(before.body, parameters, confidence).moved(take.cameras).parameters
    inside = np.isin(np.arange(len(take.frames)), rows)[:, None]
    motion = Motion(before.body, np.where(inside, mended, before.parameters), confidence)
    bodies = take.bodies | {side: motion}
    contacts = contacts_of(touches_of(bodies, props, take.times), take.times)
    return Gestures.of(take).marked(replace(take, bodies=bodies, contacts=contacts))


def _range(take: Take, pins: Mapping[int, Array | None], frames: slice | None) -> range:
    if not pins:
        raise HandtakeError(
            "There is no pin to track from. Pin a frame where the hand is right, or has been put right."
        )
    margin = round(_AROUND * take.fps)
    frames = frames or slice(min(pins) - margin, max(pins) + margin + 1)
    ends = frames.start or 0, np.inf if frames.stop is None else frames.stop
    rows = range(*np.searchsorted(take.frames, ends).tolist())
    for frame in pins:
        if frame not in take.frames[rows.start : rows.stop]:
            raise HandtakeError(
                f"The pin on frame {frame} is outside the range to track again, or outside the take, which has frames "
                f"{take.frames[0]} to {take.frames[-1]}. Widen the range, or remove the pin."
            )
    return rows


def _at_average_size(motion: Motion) -> Motion:
    """The same motion, with the performer's size in its parameters, where the detectors look for it."""
    size, parameters = relative_size(motion.body), motion.parameters.copy()
    parameters[:, motion.body.size] += np.log(size)
    return Motion(motion.body.shaped(np.zeros(0), 1 / size), parameters, motion.confidence)


def _pinned(take: Take, motion: Motion, row: int, joints: Array | None) -> Pose:
    if joints is None:
        if not motion.present[row]:
            raise HandtakeError(f"The hand is absent in frame {take.frames[row]}. Pose it there, or pin another frame.")
        return motion.pose(row)
    body, joints = motion.body, np.asarray(joints, float)
    if joints.shape != (len(body.joints), 3) or not np.isfinite(joints).all():
        raise HandtakeError(f"The pin on frame {take.frames[row]} must be {len(body.joints)} joints of 3 numbers each.")
    joints = (joints - take.cameras[row, :3, 3]) @ take.cameras[row, :3, :3]
    seen = np.flatnonzero(motion.present)
    length = np.linalg.norm(np.diff(joints[[0, 9, 10, 11, 12]], axis=0), axis=1).sum()
    times_as_long = length / hand_length(motion.pose(seen[0]))
    if not 1 / _OTHER_SIZE < times_as_long < _OTHER_SIZE or np.linalg.norm(joints[0]) > FARTHEST:
        raise HandtakeError(
            f"The pin on frame {take.frames[row]} is a hand {length:.3g} m long, {np.linalg.norm(joints[0]):.3g} m "
            "from the camera. Give its joints in metres, in the take's space."
        )
    start = carried(motion.pose(seen[np.abs(seen - row).argmin()]), joints)
    terms: list[Term] = [
        Landmarks(np.arange(len(joints)), joints, np.full((len(joints), 2), _PINNED), 1.0, np.inf),
        Prior(body.angles, start.angles, np.eye(len(start.angles)) / _KEPT**2),
        Limits(),
    ]
    return solve([start], terms, rounds=40, damping=0.1)[0]
