"""From paths in the camera's frame to smooth motions in the world."""

from dataclasses import replace

import numpy as np

from handtake.model.anatomy import PALM
from handtake.model.body import POSITION, ROTATION
from handtake.numeric.arrays import Array
from handtake.take.motion import blend, stretches
from handtake.take.smoothing import bridged, smoothed
from handtake.tracking.config.offline import BRIDGES
from handtake.tracking.offline.spikes import without_spikes
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.state import motion_of


def move_into_world(state: OfflineState) -> None:
    """Before any smoothing, so that a moving camera's shake is not taken for the hand's."""
    for side in state.sides:
        if any(path := state.lattices.get(side, [])):
            motion = motion_of(path, state.fitter.performers[side].model)
            state.motions[side] = motion.moved(state.clip.cameras_at(state.frames))


def bridge_unseen_poses(state: OfflineState) -> None:
    """Where a hand was only carried, its fingers go evenly from how they were last seen to how they are next.

    Over a short gap so does its turn, about its middle. So does that middle, if the hand is found where it was lost.
    """
    for side, motion in state.motions.items():
        assigned = [row[0].assigned if row else None for row in state.lattices[side]]
        parameters = motion.parameters.copy()
        middles = motion.joints[:, PALM].mean(1)
        for run in stretches(assigned):
            seen = np.array([bool(each and each.seen) for each in assigned[run]])
            _bridge(parameters[run], middles[run], seen, state.times[run], motion.body.angles)
        turned = replace(motion, parameters=parameters)
        rows = (parameters[:, ROTATION] != motion.parameters[:, ROTATION]).any(1) & motion.present
        parameters[rows, POSITION] += (middles - turned.joints[:, PALM].mean(1))[rows]
        state.motions[side] = replace(motion, parameters=parameters)


def _bridge(parameters: Array, middles: Array, seen: Array, times: Array, angles: slice) -> None:
    """Changes the `parameters` and the palm's `middles` of one run of frames."""
    for angle in parameters[:, angles].T if seen.any() else ():
        angle[~seen] = np.interp(times[~seen], times[seen], angle[seen])
    for gap in stretches(~seen):
        before, after = gap.start - 1, gap.stop
        if before < 0 or after == len(seen) or times[after] - times[before] >= BRIDGES.max_turn_s:
            continue
        shares = (times[gap] - times[before]) / (times[after] - times[before])
        first, last = (parameters[[end] * len(shares)] for end in (before, after))
        parameters[gap, ROTATION] = blend(first, last, shares)[:, ROTATION]
        way = middles[after] - middles[before]
        if np.linalg.norm(way) < BRIDGES.stayed_m:
            middles[gap] = middles[before] + np.outer(shares, way)


def smooth_hands(state: OfflineState) -> None:
    """Short gaps are bridged, as are the frames in which a hand is hidden."""
    for side, motion in state.motions.items():
        path = state.lattices[side]
        hidden = np.array([bool(row and row[0].hidden) for row in path])
        pose_confidence = [row[0].pose_confidence if row else 0.0 for row in path]
        settings = state.fitter.method.motion
        firmness = np.interp(pose_confidence, (0, 1), settings.firmness)
        firmness[[bool(row and row[0].paired) for row in path]] *= settings.paired_firmness
        whole = without_spikes(bridged(motion, state.times, hidden), state.times)
        state.motions[side] = without_spikes(smoothed(whole, state.times, state.progress, firmness), state.times)


def smooth_objects(state: OfflineState) -> None:
    for path in state.paths:
        motion = path.motion(len(state.frames), state.clip.cameras_at(state.frames))
        if motion.present.any():
            state.motions[path.prop.name] = smoothed(bridged(motion, state.times), state.times, state.progress)
