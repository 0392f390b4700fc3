"""Poses to start a fit from."""

from collections.abc import Sequence

import numpy as np

from handtake.detect.depth_pose import PoseEstimate
from handtake.detect.layout import hand_centre
from handtake.geometry.nearest import farthest
from handtake.geometry.rotation import compose, matrix_from_rotvec, rigid_fit
from handtake.model.anatomy import PALM
from handtake.model.body import POSITION, ROTATION, Body
from handtake.model.natural import natural_gaussian
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.tracking.config.online import STARTS


def rigidly_aligned(pose: Pose, joints: Array, by: Array | None = None) -> Pose:
    """`pose`, moved rigidly as takes the palm of the joints `by`, or else its own, onto the palm of `joints`."""
    turn, shift = rigid_fit(pose.joints if by is None else by, joints, PALM)
    x = pose.x.copy()
    x[POSITION] = matrix_from_rotvec(turn).dot(x[POSITION]) + shift
    x[ROTATION] = compose(turn, x[ROTATION])
    return Pose(pose.body, x, pose)


def shifted(pose: Pose, centre: Array) -> Pose:
    """`pose`, moved without turning so that its centre is `centre`."""
    x = pose.x.copy()
    x[POSITION] += centre - hand_centre(pose.joints)
    return Pose(pose.body, x, pose)


def continued(pose: Pose, estimate: PoseEstimate | None) -> list[Pose]:
    """Where a neighbouring frame's `pose` may be in this one."""
    if estimate is None:
        return [pose]
    if estimate.pose_confidence > STARTS.sure_pose_confidence:
        return [rigidly_aligned(pose, estimate.nodes)]
    return [pose, shifted(pose, estimate.centre)]


def starts_for(estimate: PoseEstimate, near: Pose) -> list[Pose]:
    """The likeliest first. One is enough if a neighbouring frame's pose can be moved onto a sure estimate."""
    if estimate.pose_confidence > STARTS.sure_pose_confidence:
        if farthest(near.joints, estimate.nodes) < STARTS.unmoved_m * near.size:
            return [near]
        start = rigidly_aligned(near, estimate.nodes)
        if farthest(start.joints, estimate.nodes) > STARTS.carried_m * near.size:
            start = _inverse_kinematics(start, Landmarks.estimated(near.body, estimate, 1.0), STARTS.near_iterations)
        if farthest(start.joints, estimate.nodes) < STARTS.solved_m * near.size:
            return [start]
    return [from_estimate(estimate, near), *continued(near, estimate)]


def distinct(poses: Sequence[Pose], metres: float = STARTS.distinct_m) -> list[Pose]:
    kept: list[Pose] = []
    for pose in poses:
        if all(separation(pose, other) > metres for other in kept):
            kept.append(pose)
    return kept


def separation(pose: Pose, other: Pose) -> float:
    """The furthest that a hand's joints, or a prop's markers, are apart."""
    return farthest(pose.joints, other.joints) if pose.body.skeleton.angles else farthest(pose.markers, other.markers)


def reshaped(pose: Pose, model: Pose) -> Pose:
    """`pose` with the size and shape of `model`."""
    size = pose.body.size
    if pose.x[size:].tobytes() == model.x[size:].tobytes():
        return pose
    return Pose(pose.body, np.concatenate([pose.x[:size], model.x[size:]]), model)


def with_angles(pose: Pose, angles: Array) -> Pose:
    x = pose.x.copy()
    x[pose.body.angles] = angles
    return Pose(pose.body, x, pose)


def from_estimate(estimate: PoseEstimate, model: Pose, resize: bool = False) -> Pose:
    """The natural pose, in `model`'s shape, whose joints are nearest to the estimate."""
    return _natural_pose(Landmarks.estimated(model.body, estimate, 1.0), estimate.nodes, model, resize)


def from_joints(joints: Array, model: Pose, resize: bool = False) -> Pose:
    """The same for (21, 3) rough joints."""
    return _natural_pose(on_joints(joints, STARTS.joint_sigma_m), joints, model, resize)


def on_joints(joints: Array, sigma: float) -> Landmarks:
    return Landmarks(np.arange(len(joints)), joints, np.full((len(joints), 2), sigma), 1.0, np.inf)


def with_size(body: Body) -> Array:
    """Marks the parameters of pose and size as free."""
    return np.arange(body.shape.stop) <= body.size


def _natural_pose(landmarks: Landmarks, joints: Array, model: Pose, resize: bool) -> Pose:
    start = rigidly_aligned(with_angles(model, natural_gaussian(model.body.skeleton)[0]), joints)
    return _inverse_kinematics(start, landmarks, STARTS.iterations, with_size(model.body) if resize else None)


def _inverse_kinematics(start: Pose, landmarks: Landmarks, iterations: int, free: Array | None = None) -> Pose:
    terms: list[Term] = [landmarks, Limits(), Prior.natural_pose(start.body, STARTS.natural_pose_weight)]
    return solve([start], terms, iterations, free=free, damping=STARTS.damping, min_gain=STARTS.min_gain)[0]
