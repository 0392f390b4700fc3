"""The method `contour`: Ballan 2012."""

from handtake.solver.system import Term, placed
from handtake.terms.cones import ConeCollisions
from handtake.terms.contours import Edges
from handtake.terms.cues import Cue, Cues
from handtake.terms.flow import Flow
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.salient import Nails
from handtake.terms.time import Time
from handtake.tracking.views.auto import collisions
from handtake.tracking.views.method import Moment, ViewMethod

_EDGE_SIGMA, _FLOW_SIGMA, _NAIL_SIGMA, _CONE_SIGMA = 0.003, 0.008, 0.002, 0.002  # metres
_SOFTNESS = 0.004  # metres
_NATURAL, _TURN = 0.2, 0.3  # a weight, and radians a frame


def _terms(moment: Moment) -> list[Term]:
    """Equation 2. The paper does not say what a hidden finger does: here it stays near where it was."""
    before = [member.previous for member in moment.members]
    cues: list[Cue] = [Edges(_EDGE_SIGMA), Flow(before, _FLOW_SIGMA), Nails(_NAIL_SIGMA)]
    terms = [Cues(moment.windows, cues, _SOFTNESS), *collisions(moment)]
    for k, hand in moment.hands:
        own: list[Term] = [ConeCollisions(_CONE_SIGMA), Limits(), Prior.natural_pose(hand.pose.body, _NATURAL)]
        terms += placed(own if hand.previous is None else [*own, Time(hand.previous, _TURN)], k)
    return terms


CONTOUR = ViewMethod("contour", _terms, rounds=15, enough=0.1, restarts=120)
