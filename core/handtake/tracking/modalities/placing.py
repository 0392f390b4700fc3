"""Where along its line of sight a hand is that only one camera has detected, by its colour in the others."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from handtake.footage.clip import Shot
from handtake.geometry.rigid import rigid
from handtake.geometry.rotation import cross, matrix_from_rotvec, unit
from handtake.model.anatomy import MIDDLE_KNUCKLE
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import KeypointObservation
from handtake.observe.window import Window, windows_of
from handtake.solver.camera_frame import in_frame
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.contours import Edges
from handtake.terms.cues import Cues
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.reprojection import Reprojection
from handtake.terms.salient import Nails
from handtake.tracking.config.modalities import PLACING
from handtake.tracking.modalities.regions import AppearanceModel, region_errors
from handtake.tracking.modalities.starts import with_size


def placed_by_color(pose: Pose, seen: KeypointObservation, shots: Sequence[Shot]) -> tuple[Pose, float]:
    """The pose, and how much the cameras speak for it, in square metres of an average hand."""
    appearance = AppearanceModel()
    appearance.learn(windows_of(next(shot for shot in shots if shot.view == seen.view), [pose.joints], None), [pose])
    skin = appearance.palettes.get(seen.view)
    if skin is None:
        return pose, 0.0
    scales = np.geomspace(*PLACING.scales, PLACING.scale_count) if len(shots) > 1 else [1.0]
    along = [_scaled(pose, seen.origin, scale) for scale in scales]
    extent = np.vstack([each.joints for each in along])
    windows = [window for shot in shots for window in windows_of(shot, [extent], skin)]
    windows = [w if w.view == seen.view else replace(w, palette=replace(skin, around=w.histogram)) for w in windows]
    support = partial(_support, windows)
    nearest = sorted(along, key=support, reverse=True)[: PLACING.kept_scales]
    tilted = [_tilted(each, seen.origin, *tilts) for each in nearest for tilts in product(PLACING.tilts_rad, repeat=2)]
    terms: list[Term] = [
        Cues(windows, [Edges(PLACING.edge_sigma_m)], PLACING.loss_scale_m),
        Reprojection(seen, PLACING.keypoint_sigma_hands, PLACING.keypoint_loss_scale),
        Limits(),
        Prior.natural_pose(pose.body, PLACING.natural_pose_weight),
    ]
    free = with_size(pose.body) if len(shots) > 1 else None
    starts = sorted(tilted, key=support, reverse=True)[: PLACING.trials]
    best = max((solve([start], terms, PLACING.iterations, free=free)[0] for start in starts), key=support)
    return best, support(best) + PLACING.nail_m2 * sum(_nails(window, best) for window in windows)


def _support(windows: Sequence[Window], pose: Pose) -> float:
    (error,), (area,) = region_errors(windows, [pose])
    return float((PLACING.par_error - error) * area / pose.size**2)


def _nails(window: Window, pose: Pose) -> int:
    render = window.drawn([pose])
    return len(Nails(1.0).matches([pose], window, render.depth, render.face).vertices)


def _scaled(pose: Pose, origin: Array, scale: float) -> Pose:
    """It looks the same from `origin`."""
    x = pose.x.copy()
    x[POSITION] = origin + scale * (x[POSITION] - origin)
    x[pose.body.size] += np.log(scale)
    return Pose(pose.body, x, pose)


def _tilted(pose: Pose, origin: Array, pitch: float, roll: float) -> Pose:
    middle = pose.joints.mean(0)
    along = unit(pose.joints[MIDDLE_KNUCKLE] - pose.joints[0])
    turn = matrix_from_rotvec(roll * along + pitch * unit(cross(along, middle - origin)))
    return in_frame(pose, rigid(turn, middle - turn @ middle))
