"""The whole-take pass: with the performer's shape known, go over the clip both ways, choose a path and smooth it."""

from collections.abc import Mapping, Sequence

import numpy as np

from handtake.arrays import Array
from handtake.footage.clip import Clip
from handtake.model.prop import Prop
from handtake.progress import Progress
from handtake.take.motion import Motion, stretches
from handtake.take.smoothing import bridged, smoothed
from handtake.tracking.eclipsed import kept_straight
from handtake.tracking.follower import PAR
from handtake.tracking.loop import Loop, one_hand
from handtake.tracking.path import agreed, best_path
from handtake.tracking.personal import personal_shape
from handtake.tracking.props.choosing import Click
from handtake.tracking.props.outward import Outward
from handtake.tracking.props.path import PropPath
from handtake.tracking.props.turns import without_spin
from handtake.tracking.record import Record
from handtake.tracking.revisit import Revisit
from handtake.tracking.trail import Trail, motion_of

_BELIEVED = 1.5  # confidence above par, summed over a stretch; a clip of a few frames needs less
_FIRMNESS = (4.5, 1.0)  # of the smoothing: in a frame that says nothing for itself, and in one that is sure


def whole_take(
    clip: Clip, record: Record, loop: Loop, props: Sequence[Prop], clicks: Mapping[str, Click], progress: Progress
) -> dict[str, Motion]:
    times, cameras = np.array(record.times), clip.cameras_at(record.frames)
    trails = {side: trail for side in loop.performers if any(trail := record.hindsight(side))}
    if not trails.keys() & loop.sides:
        return {}
    hands = {side: (trail, loop.performers[side].model) for side, trail in trails.items()}
    outward = Outward(clip, record.frames, hands, progress)
    for prop in sorted(props, key=lambda prop: prop.name not in clicks):
        outward.follow(prop, clicks.get(prop.name))
    paths = outward.paths
    again = Revisit(clip, record.frames, loop.method, loop.eyes, loop.performers, trails, paths)
    for side in trails:
        progress(f"Measuring the {side} hand", 0, 1)
        loop.performers[side].model = personal_shape(again, side)
    again.backward_and_forward(progress)
    if len(trails) == 2:
        first, second = trails.values()
        _part(first, second)
        agreed(first, second, times)
    motions = {}
    for side in loop.sides:
        trail = believed(trails.get(side, []))
        if any(trail):
            path = kept_straight(best_path(trail, times), again, side, times, progress)
            motion = motion_of(path, loop.performers[side].model).moved(cameras)
            hidden = np.array([bool(row and row[0].hidden) for row in path])
            firmness = np.interp([row[0].sureness if row else 0.0 for row in path], (0, 1), _FIRMNESS)
            motions[side] = smoothed(bridged(motion, times, hidden), times, progress, firmness)
    return motions | prop_motions(paths, cameras, times, progress)


def prop_motions(paths: Sequence[PropPath], cameras: Array, times: Array, progress: Progress) -> dict[str, Motion]:
    motions = {}
    for found in paths:
        if (motion := found.motion(len(times))).present.any():
            motion = without_spin(found.prop, motion.moved(cameras))
            motions[found.prop.name] = smoothed(bridged(motion, times), times, progress)
    return motions


def _part(first: Trail, second: Trail) -> None:
    """Where both sides were fitted to one hand, leave it to the side that fits better."""
    shared = [a and b and one_hand(a[0], b[0]) for a, b in zip(first, second, strict=True)]
    for run in stretches(shared):
        loser = min(first, second, key=lambda trail: _support(trail, run))
        loser[run] = [[] for _ in loser[run]]


def _support(trail: Trail, run: slice) -> float:
    """A hand keeps its side, so the clear frames of the whole stretch speak for the unclear ones in `run`."""
    stretch = next(stretch for stretch in stretches(trail) if stretch.stop >= run.stop)
    return sum(row[0].confidence ** 3 for row in trail[stretch])


def believed(trail: Trail) -> Trail:
    """Without the stretches that never look much like a hand."""
    kept: Trail = [[] for _ in trail]
    for run in stretches(trail):
        if sum(max(row[0].confidence - PAR, 0) for row in trail[run]) > min(_BELIEVED, PAR * len(trail)):
            kept[run] = trail[run]
    return kept
