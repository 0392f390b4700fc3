"""A finger that is left where the camera saw nothing.

The network may be sure and wrong, mostly of a finger that points at the camera. It then holds the finger out straight.
"""

from dataclasses import replace

import numpy as np

from handtake.model.anatomy import DIGITS, FINGERS
from handtake.model.hand import PALM_PART, face_parts
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.observe.patch import Patch
from handtake.tracking.fitting import fit_view
from handtake.tracking.method import Method
from handtake.tracking.starts import carried, with_angles
from handtake.tracking.view import Fit, View

_EMPTY = 0.02  # metres behind the render, beyond which a reading is of something else
_STRANDED, _LEAST_AREA = 0.15, 2e-4  # the share of a finger's pixels, and the square metres of it that must show
_CURL = np.radians((25, 70, 40))
_BETTER = 0.004  # of misfit


def rescued(method: Method, view: View, fit: Fit, previous: Pose | None) -> list[Fit]:
    """A better fit, if the method's `rescuer` finds one without what the guess says of a stranded finger."""
    if method.rescuer is None or view.guess is None or view.guess.blurred:  # then it holds no finger out
        return []
    if (finger := _stranded(fit.pose, view.patch)) is None:
        return []
    body = fit.pose.body
    names = [f"{finger}_{bone}" for bone in ("proximal", "intermediate", "distal")]
    curled = fit.pose.angles.copy()
    curled[[body.skeleton.angles.index(name) for name in names]] = _CURL
    starts = [fit.pose if previous is None else carried(previous, fit.pose.joints), with_angles(fit.pose, curled)]
    doubting = replace(view, starts=starts, guess=view.guess.doubting(finger))
    fits = fit_view(method.rescuer, doubting)
    return [new for new in fits[:1] if new.misfit < fit.misfit - _BETTER]


def _stranded(pose: Pose, patch: Patch) -> str | None:
    render = drawn(pose, patch.camera)
    shown = render.face >= 0
    parts, seen, count = face_parts(pose.body)[render.face[shown]], patch.depth[shown], PALM_PART + 1 + len(DIGITS)
    empty = np.bincount(parts, (seen == 0) | (seen > render.depth[shown] + _EMPTY), count)
    shares = (empty / np.maximum(np.bincount(parts, minlength=count), _LEAST_AREA / patch.pitch**2))[-len(FINGERS) :]
    return FINGERS[shares.argmax()] if shares.max() > _STRANDED else None
