"""From paths in the camera's frame to smooth motions in the world."""

from dataclasses import replace

import numpy as np

from handtake.geometry.rotation import unit
from handtake.model.body import POSITION
from handtake.take.motion import stretches
from handtake.take.smoothing import bridged, smoothed, steady
from handtake.tracking.config.offline import DISTANCE
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.state import motion_of


def move_into_world(state: OfflineState) -> None:
    """Before any smoothing, so that a moving camera's shake is not taken for the hand's."""
    for side in state.sides:
        if any(path := state.lattices.get(side, [])):
            motion = motion_of(path, state.fitter.performers[side].model)
            state.motions[side] = motion.moved(state.clip.cameras_at(state.frames))


def bridge_unseen_fingers(state: OfflineState) -> None:
    """Where a hand was only carried, its fingers go evenly from how they were last seen to how they are next."""
    for side, motion in state.motions.items():
        assigned = [row[0].assigned if row else None for row in state.lattices[side]]
        parameters = motion.parameters.copy()
        for run in stretches(assigned):
            seen = np.array([bool(each and each.seen) for each in assigned[run]])
            angles = parameters[run, motion.body.angles]
            for own in angles.T if seen.any() else ():
                own[~seen] = np.interp(state.times[run][~seen], state.times[run][seen], own[seen])
        state.motions[side] = replace(motion, parameters=parameters)


def smooth_distances(state: OfflineState) -> None:
    """Where one colour camera alone sees a hand, it slides along that line of sight to where its neighbours are."""
    cameras = np.broadcast_to(state.clip.cameras_at(state.frames), (len(state.frames), 4, 4))
    for side, motion in state.motions.items():
        path = state.lattices[side]
        rows = [row for row, best in enumerate(path) if best and not best[0].is_metric]
        if not rows:
            continue
        sigmas = np.full(len(path), DISTANCE.measured_sigma_m)
        sigmas[rows] = DISTANCE.estimated_sigma_m
        centres = motion.joints.mean(1)
        moves = -centres
        for run in stretches(motion.present):
            moves[run] += steady(centres[run], state.times[run], sigmas[run], DISTANCE.acceleration_m_per_s2)
        rays = unit(centres[rows] - [cameras[row, :3] @ (*path[row][0].keypoints[0].origin, 1) for row in rows])
        parameters = motion.parameters.copy()
        parameters[rows, POSITION] += rays * (moves[rows] * rays).sum(1, keepdims=True)
        state.motions[side] = replace(motion, parameters=parameters)


def smooth_hands(state: OfflineState) -> None:
    """Short gaps are bridged, as are the frames in which a hand is hidden."""
    for side, motion in state.motions.items():
        path = state.lattices[side]
        hidden = np.array([bool(row and row[0].hidden) for row in path])
        pose_confidence = [row[0].pose_confidence if row else 0.0 for row in path]
        settings = state.fitter.method.motion
        firmness = np.interp(pose_confidence, (0, 1), settings.firmness)
        firmness[[bool(row and row[0].paired) for row in path]] *= settings.paired_firmness
        state.motions[side] = smoothed(bridged(motion, state.times, hidden), state.times, state.progress, firmness)


def smooth_objects(state: OfflineState) -> None:
    for path in state.paths:
        motion = path.motion(len(state.frames), state.clip.cameras_at(state.frames))
        if motion.present.any():
            state.motions[path.prop.name] = smoothed(bridged(motion, state.times), state.times, state.progress)
