"""The method `auto`, in several cameras or in colour alone."""

import numpy as np

from handtake.solver.elsewhere import InCamera
from handtake.solver.system import Term, placed
from handtake.terms.balls import BallCollisions
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.reprojection import Relief, Reprojection
from handtake.terms.space import FreeSpace
from handtake.terms.surface import Surface
from handtake.terms.time import Time
from handtake.tracking.view import Member
from handtake.tracking.views.method import Moment, ViewMethod

_MARK_SPREAD, _MARK_SOFTNESS = 0.02, 2.5  # of the hand's length, and so many of those
_RELIEF_SPREAD, _RELIEF_SOFTNESS = 0.4, 2.0  # of a bone's length, and so many of those
_NATURAL, _LIMIT, _BALL_SIGMA = 0.3, 0.02, 0.002  # a weight, radians and metres
_TURN = 2.0  # radians that an angle wanders in a second
_DRIFT = 0.4  # metres that the wrist does. One camera hardly sees it come nearer
_POINTS, _DEPTH_SIGMA, _DEPTH_SOFTNESS = 300, 0.0006, 0.005  # metres


def _terms(moment: Moment) -> list[Term]:
    terms: list[Term] = []
    for k, hand in moment.hands:
        terms += placed(_seen(moment, hand) + held(hand, moment.elapsed), k)
        for shot, view in moment.depths.get(hand.name, ()):
            own: list[Term] = [Surface(view.patch.cloud.thinned(_POINTS), _DEPTH_SIGMA, _DEPTH_SOFTNESS)]
            own.append(FreeSpace(view.patch, _DEPTH_SIGMA, _DEPTH_SOFTNESS))
            terms.append(InCamera(placed(own, k), shot.camera_from_first))
    return terms


def _seen(moment: Moment, hand: Member) -> list[Term]:
    terms: list[Term] = []
    for sighting in moment.sightings.get(hand.name, ()):
        terms += (
            Reprojection(sighting, _MARK_SPREAD, _MARK_SOFTNESS),
            Relief(sighting, _RELIEF_SPREAD, _RELIEF_SOFTNESS),
        )
    return terms


def held(hand: Member, elapsed: float) -> list[Term]:
    """What keeps a hand a hand, where no camera says otherwise."""
    terms: list[Term] = [BallCollisions(_BALL_SIGMA), Limits(_LIMIT), Prior.natural_pose(hand.pose.body, _NATURAL)]
    return terms if hand.previous is None else [*terms, Time(hand.previous, _TURN * np.sqrt(max(elapsed, 1e-3)))]


VIEWS_AUTO = ViewMethod("auto", _terms, rounds=8, enough=0.1, sighted=True, whole_take=True)
