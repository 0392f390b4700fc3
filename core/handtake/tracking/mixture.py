"""The method `mixture`: Sridhar 2016. Its weights are in units that the paper does not give, so these are our own."""

from dataclasses import replace

import numpy as np

from handtake.model.hand import ARM, PALM_PART, point_parts
from handtake.model.pose import Pose
from handtake.model.visibility import shown
from handtake.observe.patch import HAND
from handtake.observe.quadtree import quadtree
from handtake.solver.system import Term
from handtake.terms.alignment import Alignment
from handtake.terms.inertia import Inertia
from handtake.terms.labels import Labels
from handtake.terms.limits import Limits
from handtake.terms.occlusion import Occlusion
from handtake.terms.prior import Prior
from handtake.terms.speed import Speed
from handtake.terms.touch import Touch
from handtake.tracking.learned import PartEyes
from handtake.tracking.method import Evidence, Method, Rival
from handtake.tracking.props.sight import Sight
from handtake.tracking.view import Member

_UNIT = 1e-6  # cubic metres of squared density that cost 1
_FLESH = 1.14  # a Gaussian's sigma, in radii of its ball
_NATURAL = 0.1  # a weight
_JERK, _TURN_JERK = 0.02, 0.3  # metres and radians, of a change in the step between frames
_HIDDEN_TURN = 0.5  # radians
_TOUCH_AREA = 1e-4  # square metres
_LABEL_SIGMA, _PROP_LABEL_SIGMA = 0.08, 0.3  # metres
_FAVOUR = 1.003  # the paper's lambda


def _validation(given: Evidence) -> list[Term]:
    """E_a + w_p E_p. A ball of the forearm has no weight, as the arm's pixels are left out."""
    start, others = given.view.starts[0], [other.pose for other in given.view.others]
    weights = shown(start, others, 0.0) * (point_parts(given.body)[given.body.balls] != ARM)
    sigmas = given.body.ball_radii * start.size * _FLESH
    return [
        Alignment(given.view.mixture, sigmas, weights, _UNIT),
        Limits(),
        Prior.natural_pose(given.body, _NATURAL),
    ]


def _alignment(given: Evidence) -> list[Term]:
    """Equation 7.1, without the contacts, which are links."""
    terms = _validation(given)
    if given.previous is not None:
        terms.append(Speed(given.previous, given.view.earlier, _JERK, _TURN_JERK))
        terms.append(Occlusion(given.previous, given.shown, _HIDDEN_TURN))
    return terms


def _labelling(given: Evidence) -> list[Term]:
    """Equation 7.2."""
    terms, parts = _validation(given), point_parts(given.body)[given.body.balls].astype(int) - PALM_PART
    return terms if given.view.parts is None else [*terms, Labels(given.view.mixture, parts, _LABEL_SIGMA)]


def _contacts(given: Evidence, other: Member) -> list[Term]:
    return [Touch(other.touches.get(given.view.side, frozenset()), _TOUCH_AREA)] if other.prop else []


def _prop_validation(sight: Sight, near: Pose, expected: Pose | None) -> list[Term]:
    weights = shown(near, sight.around.hands, 0.0)
    return [Alignment(quadtree(sight.patch, sight.patch.labels == HAND), near.body.ball_radii, weights, _UNIT)]


def _prop_alignment(sight: Sight, near: Pose, expected: Pose | None) -> list[Term]:
    terms = _prop_validation(sight, near, expected)
    return terms if expected is None else [*terms, Inertia(expected, _JERK, _TURN_JERK)]


def _prop_labelling(sight: Sight, near: Pose, expected: Pose | None) -> list[Term]:
    mixture, labels = quadtree(sight.patch, sight.patch.labels == HAND), np.zeros(len(near.body.ball_radii), int)
    return [*_prop_validation(sight, near, expected), Labels(mixture, labels, _PROP_LABEL_SIGMA)]


_REFEREE = Method(
    "mixture", PartEyes, _validation, rounds=10, first_rounds=20, enough=0.02, lost=0.6, prop_terms=_prop_validation
)
MIXTURE = replace(
    _REFEREE,
    terms=_alignment,
    links=_contacts,
    prop_terms=_prop_alignment,
    rival=Rival(replace(_REFEREE, terms=_labelling, prop_terms=_prop_labelling), _REFEREE, _FAVOUR),
)
