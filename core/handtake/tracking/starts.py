"""Poses to start a fit from."""

import numpy as np

from handtake.arrays import Array
from handtake.detect.guess import Guess
from handtake.detect.layout import hand_centre
from handtake.geometry.nearest import farthest
from handtake.geometry.rotation import compose, matrix_from_rotvec, rigid_fit
from handtake.model.anatomy import PALM
from handtake.model.body import POSITION, ROTATION, Body
from handtake.model.natural import natural_gaussian
from handtake.model.pose import Pose
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior

_PRIOR = 0.25
_GUESS_STEPS, _NEAR_STEPS = 7, 2  # from a natural pose, and from a neighbouring frame's
# Metres of an average hand that a joint may be from its guess: in the neighbouring pose as it is, carried, and drawn.
_STAYED, _KEPT, _MET = 0.008, 0.012, 0.02
_SURE, _ROUGH = 0.7, 0.006  # a sureness, and metres


def carried(pose: Pose, joints: Array) -> Pose:
    """`pose`, moved whole so that its palm lies on the palm of `joints`."""
    turn, shift = rigid_fit(pose.joints, joints, PALM)
    x = pose.x.copy()
    x[POSITION], x[ROTATION] = matrix_from_rotvec(turn).dot(x[POSITION]) + shift, compose(turn, x[ROTATION])
    return Pose(pose.body, x, pose)


def shifted(pose: Pose, centre: Array) -> Pose:
    """`pose`, moved without turning so that its centre is `centre`."""
    x = pose.x.copy()
    x[POSITION] += centre - hand_centre(pose.joints)
    return Pose(pose.body, x, pose)


def continued(pose: Pose, guess: Guess | None) -> list[Pose]:
    """Where a neighbouring frame's `pose` may be in this one."""
    if guess is None:
        return [pose]
    return [carried(pose, guess.nodes)] if guess.sureness > _SURE else [pose, shifted(pose, guess.centre)]


def starts_for(guess: Guess, near: Pose) -> list[Pose]:
    """The likeliest first. One is enough if a neighbouring frame's pose can be drawn onto a sure guess."""
    if guess.sureness > _SURE:
        if farthest(near.joints, guess.nodes) < _STAYED * near.size:
            return [near]
        start = carried(near, guess.nodes)
        if farthest(start.joints, guess.nodes) > _KEPT * near.size:
            start = _drawn(start, Landmarks.guessed(near.body, guess, 1.0), _NEAR_STEPS)
        if farthest(start.joints, guess.nodes) < _MET * near.size:
            return [start]
    return [from_guess(guess, near), *continued(near, guess)]


def reshaped(pose: Pose, model: Pose) -> Pose:
    """`pose` with the size and shape of `model`."""
    if pose.x[pose.body.size :].tobytes() == model.x[pose.body.size :].tobytes():
        return pose
    return Pose(pose.body, np.concatenate([pose.x[: pose.body.size], model.x[pose.body.size :]]), model)


def with_angles(pose: Pose, angles: Array) -> Pose:
    x = pose.x.copy()
    x[pose.body.angles] = angles
    return Pose(pose.body, x, pose)


def from_guess(guess: Guess, model: Pose, resize: bool = False) -> Pose:
    """The natural pose, in `model`'s shape, whose joints are nearest to the guess."""
    return _on_landmarks(Landmarks.guessed(model.body, guess, 1.0), guess.nodes, model, resize)


def from_joints(joints: Array, model: Pose, resize: bool = False) -> Pose:
    """The same for (21, 3) rough joints."""
    landmarks = Landmarks(np.arange(len(joints)), joints, np.full((len(joints), 2), _ROUGH), 1.0, np.inf)
    return _on_landmarks(landmarks, joints, model, resize)


def _on_landmarks(landmarks: Landmarks, joints: Array, model: Pose, resize: bool) -> Pose:
    start = carried(with_angles(model, natural_gaussian(model.body.skeleton)[0]), joints)
    return _drawn(start, landmarks, _GUESS_STEPS, with_size(model.body) if resize else None)


def _drawn(start: Pose, landmarks: Landmarks, steps: int, free: Array | None = None) -> Pose:
    terms: list[Term] = [landmarks, Limits(), Prior.natural_pose(start.body, _PRIOR)]
    return solve([start], terms, rounds=steps, free=free, damping=0.02, enough=0.2)[0]


def with_size(body: Body) -> Array:
    """Marks the parameters of pose and size as free."""
    return np.arange(body.shape.stop) <= body.size
