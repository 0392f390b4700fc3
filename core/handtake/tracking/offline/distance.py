"""A hand's distance from one colour camera, from the whole take.

One frame gives it by how large the hand looks, with a bias that follows the pose: a fist looks small. So the logarithm
of each frame's distance is taken as the true one, plus a multiple of the fingers' curl, plus a drift that moves when
the pose does. The true one is smooth, and slow where the hand is slow in the picture. All three are solved at once.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import spsolve

from handtake.geometry.rotation import unit
from handtake.model.anatomy import FINGERS, SIDES
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.tracking.config.offline import DISTANCE
from handtake.tracking.modalities.starts import on_joints
from handtake.tracking.offline.arms import wrists_in_camera
from handtake.tracking.offline.state import OfflineState


@dataclass(frozen=True, eq=False)
class Sightings:
    """One hand, in the rows that have it."""

    times: Array
    joints: Array  # (F, 21, 3) from the camera that sees it, in the world's axes
    origins: Array  # (F, 3) of that camera
    curls: Array  # (F,) radians, the mean of the fingers' bends
    confidence: Array
    metric: Array  # (F,) marks those whose distance was measured
    follows: Array  # (F,) marks those that come straight after the last
    arm: Array  # (F,) the wrist's distance by the body, at any one scale, or NaN


class _Residuals(NamedTuple):
    blocks: list[Any]  # of the Jacobian: by the true distance, by the drift and by the curl's factor
    targets: Array | float
    sigmas: Array | float
    of_motion: bool = False


def steady_distances(seen: Sightings) -> Array:
    """(F,) of the wrist, in metres.

    The priors on motion are heavy-tailed and start loose, so that a real thrust at the camera is kept.
    """
    groups = _residuals(seen)
    jacobian = sparse.bmat([group.blocks for group in groups], format="csr")
    sizes = [next(block for block in group.blocks if block is not None).shape[0] for group in groups]
    targets, sigmas, of_motion = (
        np.concatenate([np.broadcast_to(group[k], size) for group, size in zip(groups, sizes, strict=True)])
        for k in (1, 2, 3)
    )
    weights = (sigmas * np.where(of_motion, DISTANCE.first_looseness, 1)) ** -2
    for _ in range(DISTANCE.reweightings):
        weighted = jacobian.T.multiply(weights)
        solution = spsolve((weighted @ jacobian).tocsc(), weighted @ targets)
        errors = (jacobian @ solution - targets) / sigmas
        weights = sigmas**-2 / (1 + (errors / DISTANCE.loss_scale) ** 2)
    return np.exp(solution[: len(seen.times)])


def _residuals(seen: Sightings) -> list[_Residuals]:
    distances = np.linalg.norm(seen.joints[:, 0], axis=1)
    measured = np.log(distances)
    steps = np.diff(seen.times)
    each = sparse.identity(len(distances), format="csr")
    change = (each[1:] - each[:-1]).multiply(seen.follows[1:, None]).tocsr()
    speed = change.multiply(np.median(distances) / steps[:, None]).tocsr()
    inner = seen.follows[1:-1] & seen.follows[2:]
    acceleration = (speed[1:] - speed[:-1]).multiply((2 * inner / (steps[1:] + steps[:-1]))[:, None])

    across_speed, across_acceleration, pose_change = _movement(seen)
    crowding = np.sqrt(max(DISTANCE.usual_step_s / np.median(steps), 1))
    blur = np.hypot(1, np.append(across_speed[0], across_speed) / DISTANCE.blur_m_per_s)
    noise = DISTANCE.noise_sigma * blur / np.maximum(seen.confidence, DISTANCE.min_confidence)
    noise[seen.metric] = DISTANCE.measured_sigma
    speeds = DISTANCE.speed_m_per_s + DISTANCE.per_speed * across_speed
    accelerations = DISTANCE.acceleration_m_per_s2 + DISTANCE.per_acceleration * across_acceleration
    drifts = np.hypot(DISTANCE.drift_sigma * np.sqrt(steps), DISTANCE.drift_per_pose * pose_change)

    estimated = ~seen.metric
    curls = (seen.curls - np.median(seen.curls)) * estimated
    on_arm = np.isfinite(seen.arm)
    by_arm = np.log(seen.arm[on_arm])
    by_arm += np.median(measured[on_arm] - by_arm) if on_arm.any() else 0.0
    return [
        _Residuals([each, each.multiply(estimated), curls[:, None]], measured, noise * crowding),
        _Residuals([each[on_arm], None, None], by_arm, DISTANCE.arm_sigma * crowding),
        _Residuals([speed, None, None], 0.0, speeds * crowding, of_motion=True),
        _Residuals([acceleration, None, None], 0.0, accelerations * crowding, of_motion=True),
        _Residuals([None, change, None], 0.0, drifts),
        _Residuals([None, each, None], 0.0, DISTANCE.bias_sigma * crowding),
        _Residuals([None, None, np.ones((1, 1))], 0.0, DISTANCE.curl_sigma),
    ]


def steady_depths(seen: Sightings) -> Array:
    """(F, 21) metres by which each joint should move along the line of sight, about the hand's middle.

    Depth within a hand is far noisier than the picture. So frames near in time that look alike share their depths.
    """
    rays = unit(seen.joints.mean(1, keepdims=True))
    offsets = seen.joints - seen.joints.mean(1, keepdims=True)
    depths = (offsets * rays).sum(-1)
    looks = offsets - depths[..., None] * rays
    changes = np.zeros_like(depths)
    firsts, lasts = np.searchsorted(seen.times, seen.times + 2 * DISTANCE.depth_s * np.array([[-1], [1]]))
    for k, near in enumerate(map(slice, firsts, lasts)):
        unlike = ((looks[near] - looks[k]) ** 2).sum(-1).mean(-1) / DISTANCE.look_m**2
        weights = np.exp(-(unlike + ((seen.times[near] - seen.times[k]) / DISTANCE.depth_s) ** 2) / 2)
        changes[k] = np.average(depths[near], 0, weights * (seen.confidence[near] + 0.01)) - depths[k]
    return changes


def _movement(seen: Sightings) -> tuple[Array, Array, Array]:
    """The wrist's speed and acceleration across the line of sight, and the pose's change in each step, in metres."""
    steps = np.diff(seen.times)[:, None]
    width = DISTANCE.movement_s / np.median(steps)
    rays = unit(seen.joints[:, 0])
    wrists = seen.origins + rays * np.median(np.linalg.norm(seen.joints[:, 0], axis=1))
    velocities = gaussian_filter1d(np.diff(wrists, axis=0) / steps * seen.follows[1:, None], width, axis=0)
    accelerations = np.diff(velocities, axis=0) / steps[1:]
    shapes = gaussian_filter1d(seen.joints - seen.joints[:, :1], width / 2, axis=0)
    changes = np.linalg.norm(np.diff(shapes, axis=0), axis=-1).mean(1)
    return np.linalg.norm(velocities, axis=1), np.linalg.norm(accelerations, axis=1), changes


def solve_distances(state: OfflineState) -> None:
    cameras = np.broadcast_to(state.clip.cameras_at(state.frames), (len(state.frames), 4, 4))
    for side, path in state.lattices.items():
        rows = np.flatnonzero([bool(row) for row in path])
        best = [path[row][0] for row in rows]
        if len(rows) < 3 or all(each.is_metric for each in best):
            continue
        poses = [state.pose(side, each) for each in best]
        eyes = np.array([each.keypoints[0].origin if each.keypoints else np.zeros(3) for each in best])
        joints = np.array([pose.joints for pose in poses]) - eyes[:, None]
        turns = cameras[rows, :3, :3]
        bends = [poses[0].body.skeleton.angles.index(f"{f}_{j}") for f in FINGERS for j in ("proximal", "intermediate")]
        seen = Sightings(
            state.times[rows],
            joints @ turns.swapaxes(1, 2),
            (turns @ eyes[..., None])[..., 0] + cameras[rows, :3, 3],
            np.array([pose.angles[bends].mean() for pose in poses]),
            np.array([each.confidence for each in best]),
            np.array([each.is_metric for each in best]),
            np.diff(rows, prepend=-2) == 1,
            np.array([_arm_distance(state, side, row) for row in rows]),
        )
        shifts = joints.mean(1) * (steady_distances(seen) / np.linalg.norm(joints[:, 0], axis=1) - 1)[:, None]
        depths = steady_depths(seen)
        for k, row in enumerate(rows):
            state.progress("Solving distances", row, len(path))
            if not best[k].is_metric:
                pose = _moved(poses[k], shifts[k], depths[k, :, None] * unit(joints[k].mean(0)))
                path[row] = [replace(best[k], x=pose.x, joints=pose.joints.copy())]


def _arm_distance(state: OfflineState, side: str, row: int) -> float:
    person = state.fitter.sources.people.seen.get(state.frames[row])
    if person is None or person.arm_trust(SIDES.index(side)) < 1:
        return np.nan
    return float(np.linalg.norm(wrists_in_camera(person.keypoints, state.clip.camera)[SIDES.index(side)]))


def _moved(pose: Pose, shift: Array, changes: Array) -> Pose:
    """As a whole, and then each joint by its own change, as far as a hand can."""
    x = pose.x.copy()
    x[POSITION] += shift
    pose = Pose(pose.body, x, pose)
    terms: list[Term] = [
        on_joints(pose.joints + changes, DISTANCE.joint_sigma_m),
        Prior.near(pose, DISTANCE.angle_sigma_rad),
        Limits(),
    ]
    return solve([pose], terms, DISTANCE.iterations, min_gain=DISTANCE.min_gain)[0]
