"""The methods. Each is a list of terms, their weights, a way of finding hands, and counts of iterations."""

from dataclasses import replace

import numpy as np

from handtake.errors import HandtakeError
from handtake.geometry.nearest import nearest
from handtake.solver.system import Term
from handtake.terms.balls import BallCollisions
from handtake.terms.centroids import Centroids
from handtake.terms.closest import ClosestPoints
from handtake.terms.cones import ConeCollisions
from handtake.terms.edges import DepthEdges
from handtake.terms.fingertips import Fingertips
from handtake.terms.grip import Grip, in_prop, nearest_skin
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.occlusion import Occlusion
from handtake.terms.pressing import HandCollisions
from handtake.terms.prior import Prior
from handtake.terms.reprojection import Relief, Reprojection
from handtake.terms.sinking import PropCollisions
from handtake.terms.space import FreeSpace
from handtake.terms.surface import Surface
from handtake.terms.time import Time
from handtake.tracking.learned import ForestEyes
from handtake.tracking.marked import MarkedEyes
from handtake.tracking.method import Evidence, Method
from handtake.tracking.mixture import MIXTURE
from handtake.tracking.props.fitting import PLAIN
from handtake.tracking.reference import ReferenceEyes
from handtake.tracking.view import Member

# auto. A sigma is the error that costs a half, and a softness the error beyond which a point hardly pulls.
_POINTS = 400
_SURFACE_SIGMA, _SURFACE_SOFTNESS = 0.00033, 0.005  # metres
_BLURRED_SIGMA = 0.0005  # metres
_SPACE_SIGMA, _SPACE_SOFTNESS = 0.00055, 0.008  # metres
_BALL_SIGMA = 0.001  # metres
_NATURAL = 0.6  # weight of the prior
_UNSURE_GUESS, _SURE_GUESS, _GUESS_SOFTNESS = 0.05, 0.55, 3.0  # two weights, and spreads
_MARK_SPREAD, _MARK_SOFTNESS = 0.015, 2.5  # of the hand's length, and so many of those
_RELIEF_SPREAD, _RELIEF_SOFTNESS = 0.25, 2.0  # of a bone's length, and so many of those
_RESCUING_POINTS = 1500
_RESCUED_NATURAL, _RESCUED_GUESS = 0.5, 0.3  # weights
_TURN = 2.0  # radians that an angle wanders in a second
_PINNED_TURN = 1.0  # the same, when tracking from a pin
_STILL_SIGMA, _STILL_SOFTNESS = 0.0016, 0.001  # metres
_HIDDEN_TURN = 1.0  # as _TURN, for each ball that is hidden
_PRESS_SIGMA = 0.002  # metres
_GRIPPING = 0.006  # metres from a prop, within which a finger has hold of it
_SEEN_GRIP, _HIDDEN_GRIP, _GRIP_SOFTNESS, _SLIP = 0.004, 0.002, 0.004, 0.6  # metres, and a share

# mesh and skeleton
_PAPER_SIGMA = 0.005  # metres
_HELD_TURN, _HELD_NATURAL = 0.5, 0.1  # radians a frame, and a weight


def _auto(given: Evidence) -> list[Term]:
    patch, guess = given.view.patch, given.view.guess
    blurred = guess is not None and guess.blurred
    terms: list[Term] = [
        Surface(patch.sample(_POINTS), _BLURRED_SIGMA if blurred else _SURFACE_SIGMA, _SURFACE_SOFTNESS),
        FreeSpace(patch, _SPACE_SIGMA, _SPACE_SOFTNESS),
        BallCollisions(_BALL_SIGMA),
        Limits(),
        Prior.natural_pose(given.body, _NATURAL),
    ]
    if guess is not None:
        weight = _UNSURE_GUESS + guess.sureness * (_SURE_GUESS - _UNSURE_GUESS)
        terms.append(Landmarks.guessed(given.body, guess, weight, _GUESS_SOFTNESS))
    if (seen := given.view.sighting) is not None:
        terms += Reprojection(seen, _MARK_SPREAD, _MARK_SOFTNESS), Relief(seen, _RELIEF_SPREAD, _RELIEF_SOFTNESS)
    if given.previous is not None:
        terms.append(Time(given.previous, turn=_TURN * np.sqrt(given.elapsed)))
        if given.view.others and not given.sure:
            terms.append(Occlusion(given.previous, given.shown, _HIDDEN_TURN * np.sqrt(given.elapsed)))
    return terms


def _collisions(given: Evidence, other: Member) -> list[Term]:
    return [HandCollisions(_PRESS_SIGMA) if other.prop is None else PropCollisions(other.prop.field, _PRESS_SIGMA)]


def _auto_links(given: Evidence, other: Member) -> list[Term]:
    terms = _collisions(given, other)
    if other.prop is not None and other.previous is not None and given.previous is not None and not given.sure:
        vertices, gaps = nearest_skin(given.previous, other.prop, other.previous)
        vertices = vertices[gaps < _GRIPPING]
        places, balls = given.previous.vertices[vertices], given.previous.markers[given.body.balls]
        sigmas = _HIDDEN_GRIP + (_SEEN_GRIP - _HIDDEN_GRIP) * given.shown[nearest(places, balls)]
        terms.append(Grip(other.prop, vertices, in_prop(places, other.previous), sigmas, _GRIP_SOFTNESS, _SLIP))
    return terms


def _auto_steadying(given: Evidence) -> list[Term]:
    return [] if given.previous is None else [Time(given.previous, np.inf, _STILL_SIGMA, _STILL_SOFTNESS)]


def _rescuing(given: Evidence) -> list[Term]:
    """A finger that points at the camera has few points, and they blur into what is behind it, so `Surface` lets it
    go. Tzionas's terms ask the other way round, that the skin which shows has points."""
    patch, guess = given.view.patch, given.view.guess
    assert guess is not None
    return [
        ClosestPoints(patch.sample(_RESCUING_POINTS), patch.camera, _PAPER_SIGMA),
        DepthEdges(patch, _PAPER_SIGMA),
        BallCollisions(_BALL_SIGMA),
        Limits(),
        Prior.natural_pose(given.body, _RESCUED_NATURAL),
        Landmarks.guessed(given.body, guess, _RESCUED_GUESS, _GUESS_SOFTNESS),
    ]


AUTO = Method(
    "auto",
    MarkedEyes,
    _auto,
    trial_rounds=1,
    rounds=4,
    first_rounds=10,
    sure_rounds=3,
    enough=0.4,
    lost=0.6,
    whole_take=True,
    links=_auto_links,
    sure_prop=PLAIN,
    rescuer=Method("rescuer", MarkedEyes, _rescuing, trial_rounds=4, rounds=6, first_rounds=6, enough=0.1, lost=0.6),
    steadying=_auto_steadying,
)


def _mending(given: Evidence) -> list[Term]:
    """The guess and the prior are what went wrong, so here what cannot be seen stays as it was pinned."""
    if given.previous is None:
        return _auto(given)
    terms = [
        term
        for term in _auto(replace(given, previous=None))
        if not isinstance(term, Landmarks | Reprojection | Relief | Prior)
    ]
    return [*terms, Time(given.previous, turn=_PINNED_TURN * np.sqrt(given.elapsed))]


MENDING = replace(AUTO, name="mending", terms=_mending, trial_rounds=2, rounds=6, enough=0.15)


def _mesh(given: Evidence) -> list[Term]:
    """Tzionas 2014, equation 2. Its terms all weigh the same, except that collisions weigh ten times as much."""
    patch, sigma = given.view.patch, _PAPER_SIGMA
    terms: list[Term] = [
        ClosestPoints(patch.cloud, patch.camera, sigma),
        DepthEdges(patch, sigma),
        Fingertips(given.view.fingertips, patch.camera, sigma),
        ConeCollisions(sigma / np.sqrt(10)),
        Limits(),
    ]
    return terms + _held(given)


def _skeleton(given: Evidence) -> list[Term]:
    terms: list[Term] = [Centroids(given.view.patch.cloud, _PAPER_SIGMA), Limits()]
    return terms + _held(given)


def _held(given: Evidence) -> list[Term]:
    """Neither paper says what a hidden finger does. Here it stays near where it was, in a natural pose."""
    terms: list[Term] = [Prior.natural_pose(given.body, _HELD_NATURAL)]
    return terms if given.previous is None else [*terms, Time(given.previous, _HELD_TURN)]


MESH = Method("mesh", ForestEyes, _mesh, rounds=10, first_rounds=50, enough=0.02, lost=0.55, links=_collisions)

SKELETON = Method(
    "skeleton",
    ReferenceEyes,
    _skeleton,
    rounds=5,
    steps=4,
    first_rounds=15,
    enough=1e-3,
    lost=0.6,
    self_scaling=True,
    needs="The method skeleton starts only on an open hand, with its palm to the camera and its fingers spread.",
)

METHODS = {method.name: method for method in (AUTO, MESH, replace(MIXTURE, starter=AUTO), SKELETON)}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise HandtakeError(f"A Tracker has no method called {name!r}. Choose from {', '.join(METHODS)}.")
    return METHODS[name]
