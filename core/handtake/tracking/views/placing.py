"""Where along its line of sight a hand is that only one camera has sighted, by its colour in the others."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from handtake.footage.clip import Shot
from handtake.geometry.rigid import rigid
from handtake.geometry.rotation import cross, matrix_from_rotvec, unit
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.observe.palette import Palette
from handtake.observe.sighting import Sighting
from handtake.observe.window import Window, windows_of
from handtake.solver.elsewhere import in_frame
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.contours import Edges
from handtake.terms.cues import Cues
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.reprojection import Reprojection
from handtake.terms.salient import Nails
from handtake.tracking.starts import with_size
from handtake.tracking.views.looks import Looks, misfits

_SCALES = np.geomspace(0.7, 1.35, 25)  # of the distance and of the size, which looks the same to that camera
_TILTS = (-0.8, -0.4, 0.0, 0.4, 0.8)  # radians
_TRIED, _ROUNDS = 4, 12
_MARK_SPREAD, _EDGE_SIGMA, _SOFTNESS = 0.04, 0.004, 0.004  # of the hand's length, and metres
_PAR = 0.6  # the misfit at which a camera speaks neither way
_A_NAIL = 1.5e-4  # the square metres that a nail is worth


def placed_by_color(pose: Pose, sighting: Sighting, shots: Sequence[Shot]) -> tuple[Pose, float]:
    """The pose, and how much the cameras speak for it, in square metres of an average hand."""
    looks, own = Looks(), next(shot for shot in shots if shot.view == sighting.view)
    for window in windows_of(own, [pose.joints], None):
        looks.learn(window, [pose])
    if (skin := looks.palettes.get(own.view)) is None:
        return pose, 0.0
    along = [_scaled(pose, sighting, scale) for scale in (_SCALES if len(shots) > 1 else [1.0])]
    reach, windows = np.vstack([each.joints for each in along]), []
    for shot in shots:
        for window in windows_of(shot, [reach], skin):
            whole = Palette.of(*[np.maximum(window.picture, 8).reshape(-1, 3)] * 3).own
            windows.append(window if shot is own else replace(window, palette=replace(skin, around=whole)))
    nearest = sorted(along, key=lambda each: -_support(windows, each))[:3]
    turned = [_tilted(each, sighting, *tilts) for each in nearest for tilts in product(_TILTS, _TILTS)]
    terms: list[Term] = [Cues(windows, [Edges(_EDGE_SIGMA)], _SOFTNESS), Reprojection(sighting, _MARK_SPREAD, 2.0)]
    terms += [Limits(), Prior.natural_pose(pose.body, 0.3)]
    free = with_size(pose.body) if len(shots) > 1 else None
    tried = sorted(turned, key=lambda each: -_support(windows, each))[:_TRIED]
    best = max((solve([each], terms, _ROUNDS, 1, free)[0] for each in tried), key=lambda each: _support(windows, each))
    drawn = [(window, window.drawn([best])) for window in windows]
    nails = sum(len(Nails(1.0).matches([best], window, raster.depth, raster.face).vertices) for window, raster in drawn)
    return best, _support(windows, best) + _A_NAIL * nails


def _support(windows: Sequence[Window], pose: Pose) -> float:
    (error,), (area,) = misfits(windows, [pose])
    return float((_PAR - error) * area / pose.size**2)


def _scaled(pose: Pose, sighting: Sighting, scale: float) -> Pose:
    x = pose.x.copy()
    x[POSITION] = sighting.origin + scale * (x[POSITION] - sighting.origin)
    x[pose.body.size] += np.log(scale)
    return Pose(pose.body, x, pose)


def _tilted(pose: Pose, sighting: Sighting, pitch: float, roll: float) -> Pose:
    middle, along = pose.joints.mean(0), unit(pose.joints[9] - pose.joints[0])
    turn = matrix_from_rotvec(roll * along + pitch * unit(cross(along, middle - sighting.origin)))
    return in_frame(pose, rigid(turn, middle - turn @ middle))
