"""Tracking a range again, outward from poses that a person has vouched for."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from handtake.arrays import Array
from handtake.errors import HandtakeError
from handtake.footage.clip import Clip
from handtake.model.hand import relative_size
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
from handtake.tracking.company import in_the_way, shared
from handtake.tracking.fitting import fit_view
from handtake.tracking.methods import MENDING
from handtake.tracking.path import best_path
from handtake.tracking.starts import carried, shifted
from handtake.tracking.touching import contacts_of, rigid_pose, touches_of
from handtake.tracking.trail import Candidate, Trail
from handtake.tracking.view import Member

_AROUND = 1.0  # seconds before the first pin and after the last, when no range is given
_EASE = 3  # frames at each end of the range, over which the new motion fades into the old
_OVERRULED = 0.05  # how much less misfit a guess needs, to be taken over what follows from the pin
_PINNED, _KEPT = 0.0005, 0.5  # how closely a pose meets a pin's joints (metres), and keeps its angles (radians)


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
    trail = _outward(take, clip, side, rows, pinned, props, progress)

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
    return replace(take, bodies=bodies, contacts=contacts_of(touches_of(bodies, props, take.times), take.times))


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
    start = carried(motion.pose(seen[np.abs(seen - row).argmin()]), joints)
    terms: list[Term] = [
        Landmarks(np.arange(len(joints)), joints, np.full((len(joints), 2), _PINNED), 1.0, np.inf),
        Prior(body.angles, start.angles, np.eye(len(start.angles)) / _KEPT**2),
        Limits(0.02),
    ]
    return solve([start], terms, rounds=40, damping=0.1)[0]


def _outward(
    take: Take,
    clip: Clip,
    side: str,
    rows: range,
    pinned: dict[int, Pose],
    props: Mapping[str, Prop],
    progress: Progress,
) -> Trail:
    """A row between two pins gets a candidate from each. The other bodies stay as they are."""
    rest = {name: motion.moved(np.linalg.inv(take.cameras)) for name, motion in take.bodies.items() if name != side}
    eyes, trail, done = MENDING.eyes(), list[list[Candidate]]([] for _ in take.frames), 0
    steps, numbers = len(rows) + max(pinned) - min(pinned), clip.frames_at(take.times)
    for first, pin in pinned.items():
        trail[first] = [Candidate(pin.x, pin.joints, 0.0, 1.0, 1.0)]
        for step in (1, -1):
            previous, seen, row = pin, first, first + step
            while row in rows and row not in pinned:
                progress("Tracking from the pins", done := done + 1, steps)
                frame = clip.frame(numbers[row])
                view = eyes.follow(frame, side, previous) if frame else None
                if frame and view and (others := _in_the_way(rest, props, row, previous)):
                    view = shared(view, frame, previous, others)
                if view and view.guess:
                    elapsed = abs(take.times[row] - take.times[seen])
                    onward = [previous, shifted(previous, view.guess.centre), carried(previous, view.guess.nodes)]
                    kept = fit_view(MENDING, replace(view, starts=onward), previous, elapsed)
                    anew = fit_view(MENDING, replace(view, starts=view.starts[:1]))
                    if kept and anew:
                        fit = anew[0] if anew[0].misfit < kept[0].misfit - _OVERRULED else kept[0]
                        if fit.misfit < MENDING.lost:
                            trail[row].append(replace(Candidate.of(fit), cost=fit.misfit))
                            previous, seen = fit.pose, row
                row += step
    return trail


def _in_the_way(bodies: Mapping[str, Motion], props: Mapping[str, Prop], row: int, hand: Pose) -> list[Member]:
    members = [
        Member(name, rigid_pose(props[name], motion, row) if name in props else motion.pose(row), prop=props.get(name))
        for name, motion in bodies.items()
        if motion.present[row]
    ]
    return [member for member in members if in_the_way(hand, member.pose)]
