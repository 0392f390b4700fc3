"""Fitting a finger again without the pose network's estimate of it, where that is sure and wrong.

The network holds a finger that points at the camera out straight, and curls one that it cannot see.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from handtake.model.anatomy import DIGITS, FINGERS
from handtake.model.body import Body
from handtake.model.hand import PALM_PART, face_parts, point_parts
from handtake.model.pose import Pose
from handtake.model.visibility import CLEARANCE, drawn, shown
from handtake.numeric.arrays import Array
from handtake.observe.patch import Patch
from handtake.solver.system import Term
from handtake.take.motion import stretches
from handtake.terms.closest import ClosestPoints
from handtake.terms.edges import DepthEdges
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.self_collision import SelfCollisions
from handtake.tracking.config.methods import AUTO_WEIGHTS, DEPTH_PAPERS, FLOATING_FINGER_SOLVER, FLOATING_FINGER_WEIGHTS
from handtake.tracking.config.offline import FINGERS_REFIT as SETTINGS
from handtake.tracking.config.rules import RULES
from handtake.tracking.methods.method import Method, TermInputs
from handtake.tracking.modalities.depth_score import depth_error, score_depth
from handtake.tracking.modalities.starts import rigidly_aligned, with_angles
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.online.frame_fit import FrameFitter
from handtake.tracking.online.hand_fit import fit_hand
from handtake.tracking.state import BodyState, HandFit, HandObservation

_ANGLES = ("spread", "proximal", "intermediate", "distal")


def refit_floating_finger(fitter: FrameFitter, fit: HandFit, previous: Pose | None) -> HandFit | None:
    """A better fit, if a finger lies where the camera saw nothing, and a curled start finds one."""
    estimate = fit.observation.estimate
    if not RULES.refit_floating_finger or estimate is None or estimate.blurred:  # then it holds no finger out
        return None
    finger = _floating_finger(fit.pose, fit.observation.patch)
    if finger is None:
        return None
    spread = fit.pose.angles[_angles_of(fit.pose.body, finger)[0]]
    curled = _bent(fit.pose, finger, np.append(spread, np.radians(SETTINGS.curl_degrees)))
    starts = [rigidly_aligned(previous, fit.pose.joints) if previous else fit.pose, curled]
    method = replace(
        fitter.method, solver=FLOATING_FINGER_SOLVER, hand_terms=_model_to_data_terms, contact_terms=lambda *_: []
    )
    better = _fit_ignoring([finger], method, fit.observation, starts)
    return replace(better, paired=fit.paired) if better and better.error < fit.error - SETTINGS.min_gain_error else None


def keep_hidden_fingers_straight(state: OfflineState) -> None:
    """A finger that is straight before and after the hand's turn hides it has most likely been so all along."""
    for side in state.sides if state.fitter.method.led_by_depth and RULES.keep_hidden_finger_straight else ():
        path = state.lattices.get(side, [])
        straightened: dict[int, tuple[Pose, list[str]]] = {}
        for finger, row, angles in _hidden_curls(state, side) if any(path) else ():
            pose, fingers = straightened.get(row) or (state.pose(side, path[row][0]), [])
            straightened[row] = _bent(pose, finger, angles), [*fingers, finger]
        for run in stretches([row in straightened for row in range(len(path))]):
            fits = {
                row: found
                for row in range(run.start, run.stop)
                if (found := _held(state, side, row, *straightened[row]))
            }
            if sum(loss for _, loss in fits.values()) < SETTINGS.max_loss_error * len(fits):
                for row, (pose, _) in fits.items():
                    path[row] = [replace(path[row][0], x=pose.x, joints=pose.joints.copy())]


def _fit_ignoring(
    fingers: Sequence[str],
    method: Method,
    observation: HandObservation,
    starts: list[Pose],
    hand: BodyState | None = None,
) -> HandFit | None:
    if observation.estimate is None:
        return None
    observation = replace(observation, starts=starts, estimate=observation.estimate.ignoring(*fingers))
    return next(iter(fit_hand(method, score_depth, observation, hand)), None)


def _model_to_data_terms(given: TermInputs) -> list[Term]:
    """A finger that points at the camera has few points, and they blur into what is behind it, so `Surface` lets it
    go. Tzionas's terms ask the other way round, that the skin which shows has points."""
    patch = given.observation.patch
    estimate = given.observation.estimate
    weights = FLOATING_FINGER_WEIGHTS
    assert estimate
    return [
        ClosestPoints(patch.sample(weights.points), patch.camera, DEPTH_PAPERS.sigma_m),
        DepthEdges(patch, DEPTH_PAPERS.sigma_m),
        SelfCollisions(AUTO_WEIGHTS.self_collision_sigma_m),
        Limits(),
        Prior.natural_pose(given.body, weights.natural_pose_weight),
        Landmarks.estimated(given.body, estimate, weights.estimate_weight, AUTO_WEIGHTS.estimate_loss_scale),
    ]


def _floating_finger(pose: Pose, patch: Patch) -> str | None:
    render = drawn(pose, patch.camera)
    covered = render.face >= 0
    parts = face_parts(pose.body)[render.face[covered]]
    depth = patch.depth[covered]
    count = PALM_PART + 1 + len(DIGITS)
    empty = np.bincount(parts, (depth == 0) | (depth > render.depth[covered] + SETTINGS.empty_m), count)
    whole = np.maximum(np.bincount(parts, minlength=count), SETTINGS.min_area_m2 / patch.pitch**2)
    shares = (empty / whole)[-len(FINGERS) :]
    return FINGERS[shares.argmax()] if shares.max() > SETTINGS.floating_share else None


def _hidden_curls(state: OfflineState, side: str) -> Iterator[tuple[str, int, Array]]:
    """Each finger and row in which it curls only while it would be hidden anyway, and its angles if it did not."""
    path = state.lattices[side]
    present = np.flatnonzero([bool(row) for row in path])
    visible = np.array([_visible(state.pose(side, path[row][0])) for row in present])
    for k, finger in enumerate(FINGERS):
        for run in stretches(visible[:, k] < SETTINGS.visible_share):
            rows = present[run.start - 1 : run.stop + 1].tolist()
            times = state.times[rows]
            if run.start == 0 or run.stop == len(present) or times[-1] - times[0] > SETTINGS.max_hidden_s:
                continue
            poses = [state.pose(side, path[row][0]) for row in rows]
            angles = np.array([pose.angles[_angles_of(pose.body, finger)] for pose in poses])
            bends = np.degrees(angles[:, 1:].sum(1))
            if bends[[0, -1]].max() < min(SETTINGS.straight_degrees, bends.max() - SETTINGS.curled_degrees):
                shares = (times[1:-1] - times[0]) / (times[-1] - times[0])
                between = angles[0] + shares[:, None] * (angles[-1] - angles[0])
                straight = [_bent(pose, finger, own) for pose, own in zip(poses[1:-1], between, strict=True)]
                if np.mean([_visible(pose)[k] for pose in straight]) < SETTINGS.visible_share:
                    yield from ((finger, row, own) for row, own in zip(rows[1:-1], between, strict=True))


def _held(state: OfflineState, side: str, row: int, start: Pose, fingers: list[str]) -> tuple[Pose, float] | None:
    """A fit that stays near `start`, and by how much its error is above that of the pose that the row has."""
    state.progress("Looking at hidden fingers", row, len(state.frames))
    observation = state.observe(row, side)
    hand = BodyState(side, start, start, elapsed=SETTINGS.elapsed_s)
    fit = _fit_ignoring(fingers, state.fitter.method, observation, [start], hand) if observation else None
    if fit is None:
        return None
    patch = fit.observation.patch
    return fit.pose, depth_error(fit.pose, patch) - depth_error(state.hands(row)[side], patch)


def _bent(pose: Pose, finger: str, own: Array) -> Pose:
    angles = pose.angles.copy()
    angles[_angles_of(pose.body, finger)] = own
    return with_angles(pose, angles)


def _angles_of(body: Body, finger: str) -> list[int]:
    return [body.skeleton.angles.index(f"{finger}_{name}") for name in _ANGLES]


def _visible(pose: Pose) -> Array:
    """The share of each finger that the hand itself does not hide."""
    return _finger_means(pose.body) @ shown(pose, [], CLEARANCE)


@cache
def _finger_means(body: Body) -> Array:
    own = np.array([point_parts(body)[body.balls] == PALM_PART + 1 + DIGITS.index(finger) for finger in FINGERS])
    return own / own.sum(1, keepdims=True)
