"""Tracking a range again, outward from poses that a person has vouched for."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from handtake.detect.detectors import Detectors
from handtake.errors import HandtakeError
from handtake.footage.clip import FARTHEST, Clip
from handtake.gestures.recognising import Gestures
from handtake.model.anatomy import JOINTS, PALM
from handtake.model.body import POSITION, ROTATION
from handtake.model.hand import chain_length, hand_length, relative_size
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.support.arguments import public
from handtake.support.progress import Progress, silent
from handtake.take.motion import Motion, blend, stretches
from handtake.take.smoothing import smoothed
from handtake.take.source import footage_of
from handtake.take.take import Take
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.tracking.api.dragging import dragged
from handtake.tracking.api.session import completed
from handtake.tracking.api.touch import props_of, with_touch
from handtake.tracking.config.offline import MENDING
from handtake.tracking.modalities.starts import on_joints, rigidly_aligned
from handtake.tracking.offline.arms import following
from handtake.tracking.offline.known_touches import HandPart, KnownTouch
from handtake.tracking.offline.pins import PinTrack
from handtake.tracking.offline.selection import viterbi
from handtake.tracking.offline.touches import poses_at
from handtake.tracking.state import BodyState, Frameset, Hypothesis, Lattice

Pin: TypeAlias = Array | Mapping[str, Sequence[float]] | None


@public
def mend(
    take: Take,
    side: str,
    pins: Mapping[int, Pin],
    *,
    frames: slice | None = None,
    footage: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Take:
    """A new take, in which one hand's `frames` are tracked again. The rest is as it was.

    `pins` gives a frame's number its true (21, 3) joints, in the take's space, or None if the take has them right,
    or some joints' places in the first camera's picture, such as {"index_tip": (410, 233)}.
    """
    clip = footage_of(take, footage)
    if side not in take.hands:
        raise HandtakeError(f"The take has no {side} hand to mend. It has: {', '.join(take.hands) or 'none'}.")
    rows = _range(take, pins, frames)
    old = _at_average_size(take.bodies[side].moved(np.linalg.inv(take.cameras)))
    pin_rows = np.searchsorted(take.frames, list(pins)).tolist()
    pinned = {row: _pinned(take, old, row, joints) for row, joints in zip(pin_rows, pins.values(), strict=True)}
    props = props_of(take)
    lattice = _outward(take, clip, side, rows, pinned, props, progress)

    parameters = old.parameters.copy()
    confidence = old.confidence.copy()
    for row, best in enumerate(viterbi(lattice, take.times)):
        if best:
            parameters[row] = best[0].x
            confidence[row] = best[0].confidence
    monocular = not (clip.has_depth or take.viewpoints)
    if monocular:
        _keep_distances(parameters, old, pinned, rows)
    span = slice(rows.start, rows.stop)
    cameras = take.cameras[span]
    rough = Motion(old.body, parameters, confidence).rows(span).moved(cameras)
    fresh = smoothed(rough, take.times[span], progress).moved(np.linalg.inv(cameras)).parameters
    outside = [row for row in (rows.start - 1, rows.stop) if 0 <= row < len(take.frames)]
    eased = MENDING.ease_frames + 1
    share = np.abs(np.array(rows)[:, None] - outside).min(1, initial=eased) / eased
    parameters[span] = np.where(old.present[span, None], blend(old.parameters[span], fresh, share), fresh)
    if (digits := _dragged_digits(pins)) is not None:
        kept = np.zeros(parameters.shape[1], bool)
        kept[: old.body.angles.start] = True
        kept[old.body.angles] = [not name.startswith(digits) for name in old.body.skeleton.angles]
        parameters = np.where(old.present[:, None] & kept, old.parameters, parameters)
        confidence = np.where(old.present, old.confidence, confidence)
    _ease_into_pins(parameters, pinned, rows, take.times)

    before = take.bodies[side]
    parameters[:, old.body.size] -= np.log(relative_size(before.body))
    mended = before.parameters.copy()
    mended[span] = Motion(before.body, parameters, confidence).moved(take.cameras).parameters[span]
    bodies = take.bodies | {side: Motion(before.body, mended, confidence)}
    result = replace(take, bodies=bodies, arms=take.arms and following(take.arms, take.hands, bodies))
    if monocular:
        for known in _earlier_touches(take, side, rows, list(pinned)):
            result = with_touch(result, known, progress, rows)
    return completed(result, props, Gestures.of(take))


def _dragged_digits(pins: Mapping[int, Pin]) -> tuple[str, ...] | None:
    """If the pins only drag some digits, the rest of the hand is right as it is."""
    if not all(isinstance(pin, Mapping) and pin for pin in pins.values()):
        return None
    names = {name for pin in pins.values() if isinstance(pin, Mapping) for name in pin}
    on_palm = any(JOINTS.index(name) in PALM for name in names)
    return None if on_palm else tuple(name.split("_")[0] for name in names)


def _ease_into_pins(parameters: Array, pinned: Mapping[int, Pose], rows: range, times: Array) -> None:
    """Where the footage disagrees with a pin, the hand goes to it and back, and does not jump."""
    near = np.array([row for row in rows if np.isfinite(parameters[row, 0])])
    shifts = np.zeros((len(near), parameters.shape[1]))
    total = np.zeros((len(near), 1))
    for row, pose in pinned.items():
        share = np.clip(1 - np.abs(times[near] - times[row]) / MENDING.pin_ease_s, 0, 1)[:, None]
        share = share**2 * (3 - 2 * share)
        shifts += share * (pose.x - parameters[row])
        total += share
    shifts[:, ROTATION] = 0.0  # vectors of rotation do not add
    parameters[near] += shifts / np.maximum(total, 1)
    for row, pose in pinned.items():
        parameters[row] = pose.x


def _earlier_touches(take: Take, side: str, rows: range, pins: Sequence[int]) -> Iterator[KnownTouch]:
    """One video's touches were found over the whole take, and tracking again would open them. A pin overrules one."""
    between = np.zeros(len(take.times), bool)
    found = []
    for contact in (contact for contact in take.contacts if contact.hand == side and contact.other in take.hands):
        during = (take.times >= contact.start) & (take.times <= contact.end)
        if contact.other != side:
            between |= during
        elif contact.part != "thumb":
            found.append((HandPart(side, "thumb"), HandPart(side, contact.part), during))
    for first, second, during in [*found, (HandPart("left"), HandPart("right"), between)]:
        during[: rows.start] = during[rows.stop :] = False
        for run in stretches(during):
            pinch = first.side == second.side
            if not (pinch and any(run.start <= pin < run.stop for pin in pins)):
                yield KnownTouch(first, second, range(run.start, run.stop), at_tips=pinch)


def _keep_distances(parameters: Array, old: Motion, pinned: Mapping[int, Pose], rows: range) -> None:
    """One video's distances were solved over the whole take, so they change only as the pins have changed them."""
    known = [row for row in sorted(pinned) if old.present[row]]
    distances = np.linalg.norm(old.parameters[:, POSITION], axis=1)
    ratios = [np.linalg.norm(pinned[row].x[POSITION]) / distances[row] for row in known]
    for row in rows if known else ():
        if old.present[row]:
            wanted = distances[row] * np.interp(row, known, ratios)
            centre = Pose(old.body, parameters[row].copy()).joints.mean(0)
            parameters[row, POSITION] += centre * (wanted / np.linalg.norm(parameters[row, POSITION]) - 1)


def _outward(
    take: Take,
    clip: Clip,
    side: str,
    rows: range,
    pinned: dict[int, Pose],
    props: Mapping[str, Prop],
    progress: Progress,
) -> Lattice:
    """A row between two pins gets a hypothesis from each."""
    rest = {name: motion.moved(np.linalg.inv(take.cameras)) for name, motion in take.bodies.items() if name != side}
    frames = clip.frames_at(take.times)
    by_depth = clip.has_depth and (len(clip.viewpoints) < 2 or not clip.has_color)  # following by colour needs regions
    lattice: Lattice = [[] for _ in frames]
    done = 0

    def others(row: int) -> list[BodyState]:
        return [BodyState(name, pose, prop=props.get(name)) for name, pose in poses_at(rest, props, row).items()]

    for first, pin in pinned.items():
        lattice[first] = [Hypothesis(pin.x, pin.joints, 0.0, 1.0, 1.0)]
        for step in (1, -1):
            track = PinTrack(
                BodyState(side, pin), Frameset.of(clip, frames[first]), others(first), Detectors(), by_depth
            )
            row = first + step
            while row in rows and row not in pinned:
                done += 1
                progress("Tracking from the pins", done, len(rows) + max(pinned) - min(pinned))
                if fit := track.step(Frameset.of(clip, frames[row]), others(row)):
                    lattice[row].append(replace(Hypothesis.of(fit), cost=fit.error))
                row += step
    return lattice


def _range(take: Take, pins: Mapping[int, Pin], frames: slice | None) -> range:
    if not pins:
        raise HandtakeError(
            "There is no pin to track from. Pin a frame where the hand is right, or has been put right."
        )
    margin = round(MENDING.margin_s * take.fps)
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
    size = relative_size(motion.body)
    parameters = motion.parameters.copy()
    parameters[:, motion.body.size] += np.log(size)
    return Motion(motion.body.shaped(np.zeros(0), 1 / size), parameters, motion.confidence)


def _pinned(take: Take, motion: Motion, row: int, joints: Pin) -> Pose:
    if joints is None or isinstance(joints, Mapping):
        if not motion.present[row]:
            raise HandtakeError(f"The hand is absent in frame {take.frames[row]}. Pose it there, or pin another frame.")
        return dragged(motion.pose(row), take.camera, joints, take.frames[row]) if joints else motion.pose(row)
    joints = np.asarray(joints, float)
    count = len(motion.body.joints)
    if joints.shape != (count, 3) or not np.isfinite(joints).all():
        raise HandtakeError(f"The pin on frame {take.frames[row]} must be {count} joints of 3 numbers each.")
    joints = (joints - take.cameras[row, :3, 3]) @ take.cameras[row, :3, :3]
    seen = np.flatnonzero(motion.present)
    nearest = motion.pose(seen[np.abs(seen - row).argmin()])
    length = chain_length(motion.body, joints)
    distance = np.linalg.norm(joints[0])
    if not 1 / MENDING.max_size_ratio < length / hand_length(nearest) < MENDING.max_size_ratio or distance > FARTHEST:
        raise HandtakeError(
            f"The pin on frame {take.frames[row]} is a hand {length:.3g} m long, {distance:.3g} m from the camera. "
            "Give its joints in metres, in the take's space."
        )
    start = rigidly_aligned(nearest, joints)
    terms: list[Term] = [on_joints(joints, MENDING.pin_sigma_m), Prior.near(start, MENDING.angle_sigma_rad), Limits()]
    return solve([start], terms, MENDING.pin_iterations, damping=MENDING.pin_damping)[0]
