"""Bridging short gaps, and smoothing that takes out noise but not fast motion."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solveh_banded
from scipy.spatial.transform import Rotation

from handtake.geometry.rotation import unit
from handtake.model.anatomy import JOINT_PARENTS
from handtake.model.hand import node_points
from handtake.numeric.arrays import Array
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.support.progress import Progress, silent
from handtake.take.motion import Motion, blend, stretches
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.self_collision import SelfCollisions

LONGEST_BRIDGE = 0.21  # seconds of missing frames
FIRMEST = 12.0  # the firmness of a smoothing of 1

_NOISE, _LEAST_CONFIDENCE = 0.0012, 0.05  # metres, in a frame of full confidence
_GENTLE, _SUDDEN = 0.25, 0.3  # metres a second squared: what costs 1, and where the cost levels off
_REWEIGHTINGS = 6
_MOST_ITERATIONS, _SETTLED = 20, 0.05  # a pose that is left short of its points would shake
_FOLLOW, _KEEP = 0.001, 0.25  # how closely a pose follows the smoothed points (metres), and its old angles (radians)


def bridged(motion: Motion, times: Array, hidden: Array | None = None) -> Motion:
    """With short gaps filled in, at no confidence. So are the rows in which it was `hidden`, however many."""
    parameters, confidence = motion.parameters.copy(), motion.confidence.copy()
    for gap in stretches(~motion.present if hidden is None else ~motion.present | hidden):
        before, after = gap.start - 1, gap.stop
        if before >= 0 and after < len(times) and np.diff(times)[gap][~motion.present[gap]].sum() <= LONGEST_BRIDGE:
            share = (times[gap] - times[before]) / (times[after] - times[before])
            parameters[gap] = blend(parameters[[before] * len(share)], parameters[[after] * len(share)], share)
            confidence[gap] = 0.0
    return replace(motion, parameters=parameters, confidence=confidence)


def smoothed(motion: Motion, times: Array, progress: Progress = silent, firmness: Array | float = 1.0) -> Motion:
    """Smooth the joints' paths in space, where the noise is, and then pose the hand on them.

    Angles are not smoothed one by one: their errors cancel each other, and would stop doing so. A `firmness`
    above 1 takes out more, and in the end real motion too. It may be given for each row.
    """
    body, parameters = motion.body, motion.parameters.copy()
    firmnesses = np.broadcast_to(firmness, times.shape)
    if not body.skeleton.angles:
        return _smoothed_prop(motion, times, firmnesses)
    points = node_points(body)
    spreads, keep = np.full((len(points), 2), _FOLLOW), np.eye(len(body.skeleton.angles)) / _KEEP**2
    for run in stretches(motion.present):
        rows = range(run.start, run.stop)
        rough = np.array([motion.pose(row).markers[points] for row in rows])
        noise, sudden = _tolerances(motion.confidence[run], firmnesses[run])
        paths = np.stack([steady(path, times[run], noise, sudden) for path in rough.transpose(1, 0, 2)], axis=1)
        for row, targets in zip(rows, _full_length(paths, rough), strict=True):
            progress("Smoothing", row, len(times))
            pose = motion.pose(row)
            terms: list[Term] = [Landmarks(points, targets, spreads, 1.0, np.inf), Limits(), SelfCollisions(0.001)]
            terms.append(Prior(body.angles, pose.angles, keep))
            parameters[row] = solve([pose], terms, _MOST_ITERATIONS, min_gain=_SETTLED)[0].x
    return replace(motion, parameters=parameters)


def _tolerances(confidence: Array, firmness: Array) -> tuple[Array, Array]:
    """The `noise` and `sudden` that `steady` takes."""
    return firmness * _NOISE / np.sqrt(np.maximum(confidence, _LEAST_CONFIDENCE)), _SUDDEN * firmness[1:-1] ** 2


def _smoothed_prop(motion: Motion, times: Array, firmnesses: Array) -> Motion:
    """Where it lies exactly still, it goes on doing so."""
    parameters, reach = motion.parameters.copy(), float(np.linalg.norm(motion.body.points, axis=1).max())
    for run in stretches(motion.present):
        old, moves = motion.parameters[run], motion.transforms[run, 0]
        repeated = (old[1:] == old[:-1]).all(1)
        still = np.append(repeated, False) | np.append(False, repeated)
        noise, sudden = _tolerances(motion.confidence[run], firmnesses[run])
        noise[still] = _NOISE / 1000
        axes = steady(moves[:, :3, :3].reshape(-1, 9) * reach, times[run], noise, sudden).reshape(-1, 3, 3)
        left, _, right = np.linalg.svd(axes)
        left[..., 2] *= np.linalg.det(left @ right)[:, None]
        new = np.hstack([steady(old[:, :3], times[run], noise, sudden), Rotation.from_matrix(left @ right).as_rotvec()])
        parameters[run, :6] = np.where(still[:, None], old[:, :6], new)
    return replace(motion, parameters=parameters)


def _full_length(paths: Array, rough: Array) -> Array:
    """An average of poses has short bones, and a finger that was fitted to those would buckle."""
    full = paths.copy()
    for joint, parent in enumerate(JOINT_PARENTS):
        if parent > 0:
            length = np.linalg.norm(rough[:, joint] - rough[:, parent], axis=1, keepdims=True)
            full[:, joint] = full[:, parent] + length * unit(paths[:, joint] - paths[:, parent])
    return full


def steady(path: Array, times: Array, noise: Array, sudden: Array | float = _SUDDEN) -> Array:
    """The y that minimises sum |y - path|^2 / noise^2 + sum rho(|acceleration of y|^2), by reweighting.

    rho is Geman and McClure's, which is level for large values. So a real jerk costs the same however sharp it is,
    and is left as it was. It levels off at a `sudden` acceleration: one for all, or one for each inner row.
    """
    if len(path) < 3:
        return path
    before, after = np.diff(times)[:-1], np.diff(times)[1:]
    taps = np.array([1 / before, -1 / before - 1 / after, 1 / after]) * 2 / (before + after)
    count, weight, smooth = len(before), noise**-2, path
    for round_ in range(_REWEIGHTINGS):
        acceleration = np.sum([taps[k, :, None] * smooth[k : k + count] for k in range(3)], axis=0)
        squares = (acceleration**2).sum(1)
        # The first rounds forgive what noise alone could cause.
        knee = sudden**2 + 0.3**round_ * 6 * (taps**2).sum(0) * noise[1:-1] ** 2
        stiffness = (1 + squares / knee) ** -2 / _GENTLE**2
        bands = np.zeros((3, len(path)))
        bands[0] = weight
        for a in range(3):
            for b in range(a + 1):
                bands[a - b, b : b + count] += stiffness * taps[a] * taps[b]
        smooth = solveh_banded(bands, path * weight[:, None], lower=True)
    return smooth
