"""What is learned about one of the performer's hands as tracking goes on: its size, thickness and colour."""

from dataclasses import replace

import numpy as np

from handtake.arrays import Array, picked
from handtake.footage.clip import Frame
from handtake.geometry.nearest import within
from handtake.model.anatomy import JOINTS, PALM
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.model.shape import THICKNESSES
from handtake.observe.patch import HAND, OTHER, Patch
from handtake.observe.skin import Skin
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.prior import Prior
from handtake.tracking.judge import explained
from handtake.tracking.method import Evidence, Method
from handtake.tracking.starts import with_size
from handtake.tracking.view import Fit, View

_SETTLED = 15.0  # the summed confidence of the frames that were measured, after which nothing changes
_MOST_MEASURES = 90
_PEEPING = 0.04  # metres from a finger's guessed joints, within which skin may be that finger's
_MOST_MISSED = 0.15  # of the hand: more than this is another hand, a face or a table
_FINGERS = np.setdiff1d(np.arange(len(JOINTS)), PALM)
_SHAPE_PRIOR = 3.0
_SURE_OF_COLOR, _COLOR_FRAMES = 0.6, 60


class Performer:
    def __init__(self, body: Body, size: float = 1.0) -> None:
        x = body.rest()
        x[body.size] = np.log(size)
        self.model = Pose(body, x)
        self.skin = Skin()
        self._measures: list[tuple[float, Pose]] = []
        self._color_frames = 0

    @property
    def measured(self) -> bool:
        return bool(self._measures)

    @property
    def unsettled(self) -> bool:
        return sum(weight for weight, _ in self._measures) < _SETTLED and len(self._measures) < _MOST_MEASURES

    def cleaned(self, view: View, frame: Frame) -> View:
        """`view` without the pixels whose colour is not this hand's, and with any bits of finger that it missed."""
        if not self._color_frames or frame.color is None:
            return view
        patch = view.patch
        labels, hand, colors = patch.labels.copy(), np.flatnonzero(patch.labels == HAND), patch.colors(frame)
        labels.put(self.skin.foreign(colors, hand), OTHER)
        if view.guess is not None:
            missed = self._missed(patch, colors, view.guess.nodes)
            labels.put(missed if len(missed) < _MOST_MISSED * len(hand) else missed[:0], HAND)
        return replace(view, patch=patch.labelled(labels), skin=self.skin)

    def _missed(self, patch: Patch, colors: Array, joints: Array) -> Array:
        """A fingertip that peeps round a thing is taken for part of it, unless its colour speaks for it."""
        left = self.skin.common(colors, np.flatnonzero((patch.labels == OTHER) & (patch.depth > 0)))
        return within(patch.points.reshape(-1, 3), left, joints.take(_FINGERS, 0), _PEEPING)

    def learn(self, method: Method, view: View, fit: Fit, frame: Frame) -> None:
        if self._color_frames < _COLOR_FRAMES and fit.confidence > _SURE_OF_COLOR and frame.color is not None:
            self.skin.learn(picked(view.patch.colors(frame), explained(fit.pose, view.patch)))
            self._color_frames += 1
        if method.self_scaling:
            self.model = fit.pose
        elif self.unsettled:
            self.measure(fit, (method.starter or method).terms(Evidence(view, fit.pose.body, None, 0.0)))

    def adopt(self, pose: Pose) -> None:
        """Take this size and shape as a first measure."""
        self.model, self._measures = pose, [(1.0, pose)]

    def measure(self, fit: Fit, terms: list[Term]) -> None:
        """Bone lengths are left alone, so that a live take's skeleton only ever changes in size."""
        body = fit.pose.body
        free = with_size(body)
        free[body.shape] = np.isin(body.modes, THICKNESSES)
        terms = [*terms, Prior.human_shape(body, _SHAPE_PRIOR)]
        self._measures.append((fit.confidence, solve([fit.pose], terms, rounds=3, free=free)[0]))
        weights = [weight**3 + 1e-9 for weight, _ in self._measures]
        self.model = Pose(body, np.average([pose.x for _, pose in self._measures], axis=0, weights=weights))
