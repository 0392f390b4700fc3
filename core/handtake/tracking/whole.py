"""The whole-take pass: with the performer's shape known, go over the clip both ways, choose a path and smooth it."""

import numpy as np

from handtake.detect.layout import hand_centre
from handtake.footage.clip import Clip
from handtake.progress import Progress
from handtake.take.motion import Motion, stretches
from handtake.take.smoothing import bridged, smoothed
from handtake.tracking.follower import PAR
from handtake.tracking.loop import ONE_HAND, Loop
from handtake.tracking.path import best_path
from handtake.tracking.personal import personal_shape
from handtake.tracking.record import Record
from handtake.tracking.revisit import Revisit
from handtake.tracking.trail import Trail, motion_of

_BELIEVED = 1.5  # confidence above par, summed over a stretch; a clip of a few frames needs less


def whole_take(clip: Clip, record: Record, loop: Loop, progress: Progress) -> dict[str, Motion]:
    times, trails, models = np.array(record.times), {}, {}
    for side, performer in loop.performers.items():
        trail = record.hindsight(side)
        if any(trail):
            again = Revisit(clip, record.frames, loop.method, loop.eyes, performer, side)
            progress(f"Measuring the {side} hand", 0, 1)
            performer.model = models[side] = personal_shape(again, trail)
            trails[side] = again.backward_and_forward(trail, progress)
    if len(trails) == 2:
        _part(*trails.values())
    motions = {}
    for side in loop.sides:
        trail = _believed(trails.get(side, []))
        if any(trail):
            motion = motion_of(best_path(trail, times), models[side]).moved(clip.cameras_at(record.frames))
            motions[side] = smoothed(bridged(motion, times), times, progress)
    return motions


def _part(first: Trail, second: Trail) -> None:
    """Where both sides were fitted to one hand, leave it to the side that fits better."""
    shared = [
        a and b and np.linalg.norm(hand_centre(a[0].joints - b[0].joints)) < ONE_HAND
        for a, b in zip(first, second, strict=True)
    ]
    for run in stretches(shared):
        loser = min(first, second, key=lambda trail: _support(trail, run))
        loser[run] = [[] for _ in loser[run]]


def _support(trail: Trail, run: slice) -> float:
    """A hand keeps its side, so the clear frames of the whole stretch speak for the unclear ones in `run`."""
    stretch = next(stretch for stretch in stretches(trail) if stretch.stop >= run.stop)
    return sum(row[0].confidence ** 3 for row in trail[stretch])


def _believed(trail: Trail) -> Trail:
    """Without the stretches that never look much like a hand."""
    kept: Trail = [[] for _ in trail]
    for run in stretches(trail):
        if sum(max(row[0].confidence - PAR, 0) for row in trail[run]) > min(_BELIEVED, PAR * len(trail)):
            kept[run] = trail[run]
    return kept
