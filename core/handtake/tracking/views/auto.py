"""The method `auto`, in several cameras or in colour alone."""

import numpy as np

from handtake.solver.elsewhere import InCamera
from handtake.solver.system import Term, placed
from handtake.terms.balls import BallCollisions
from handtake.terms.contours import Edges
from handtake.terms.cues import Cue, Cues
from handtake.terms.flow import Flow
from handtake.terms.limits import Limits
from handtake.terms.pressing import HandCollisions
from handtake.terms.prior import Prior
from handtake.terms.reprojection import Distance, Relief, Reprojection
from handtake.terms.sinking import PropCollisions
from handtake.terms.space import FreeSpace
from handtake.terms.surface import Surface
from handtake.terms.time import Time
from handtake.tracking.view import Member
from handtake.tracking.views.method import Moment, ViewMethod

_MARK_SPREAD, _MARK_SOFTNESS = 0.02, 2.5  # of the hand's length, and so many of those
_RELIEF_SPREAD, _RELIEF_SOFTNESS = 0.4, 2.0  # of a bone's length, and so many of those
_NATURAL, _BALL_SIGMA = 0.3, 0.002  # a weight, and metres
_TURN = 2.0  # radians that an angle wanders in a second
_ROUGH = 2.5
_DISTANCE_SPREAD = 0.005  # metres
_EDGE_SIGMA, _FLOW_SIGMA, _CUE_SOFTNESS, _PRESS = 0.003, 0.008, 0.004, 0.002  # metres
_POINTS, _DEPTH_SIGMA, _DEPTH_SOFTNESS = 300, 0.0006, 0.005  # metres


def _terms(moment: Moment) -> list[Term]:
    terms = collisions(moment)
    if moment.windows:
        cues: list[Cue] = [Edges(_EDGE_SIGMA), Flow([member.previous for member in moment.members], _FLOW_SIGMA)]
        terms.append(Cues(moment.windows, cues, _CUE_SOFTNESS))
    for k, hand in moment.hands:
        terms += placed(_seen(moment, hand) + _held(hand, moment.elapsed), k)
        for shot, view in moment.depths.get(hand.name, ()):
            own: list[Term] = [Surface(view.patch.sample(_POINTS), _DEPTH_SIGMA, _DEPTH_SOFTNESS)]
            own.append(FreeSpace(view.patch, _DEPTH_SIGMA, _DEPTH_SOFTNESS))
            terms.append(InCamera(placed(own, k), shot.camera_from_first))
    return terms


def _seen(moment: Moment, hand: Member) -> list[Term]:
    terms: list[Term] = []
    for sighting in moment.sightings.get(hand.name, ()):
        outlined = not sighting.marks.depths.any()  # made out from a silhouette, and so flat and rough
        terms.append(Reprojection(sighting, _MARK_SPREAD * (_ROUGH if outlined else 1), _MARK_SOFTNESS))
        terms += [] if outlined else [Relief(sighting, _RELIEF_SPREAD, _RELIEF_SOFTNESS)]
    if len(alone := moment.sightings.get(hand.name, ())) == 1:
        terms.append(Distance(alone[0], _DISTANCE_SPREAD, _MARK_SOFTNESS))
    return terms


def collisions(moment: Moment) -> list[Term]:
    """Between each hand and every other body."""
    return [
        term
        for k, _ in moment.hands
        for j, other in enumerate(moment.members)
        if other.prop or j > k
        for term in placed([PropCollisions(other.prop.field, _PRESS) if other.prop else HandCollisions(_PRESS)], k, j)
    ]


def _held(hand: Member, elapsed: float) -> list[Term]:
    """What keeps a hand a hand, where no camera says otherwise."""
    terms: list[Term] = [BallCollisions(_BALL_SIGMA), Limits(), Prior.natural_pose(hand.pose.body, _NATURAL)]
    return terms if hand.previous is None else [*terms, Time(hand.previous, _TURN * np.sqrt(max(elapsed, 1e-3)))]


VIEWS_AUTO = ViewMethod("auto", _terms, rounds=8, enough=0.1, sighted=True, restarts=120, whole_take=True)
