"""The methods. Each is a list of terms, their weights, a way of finding hands, and counts of iterations."""

import numpy as np

from handtake.errors import HandtakeError
from handtake.solver.system import Term
from handtake.terms.balls import BallCollisions
from handtake.terms.centroids import Centroids
from handtake.terms.closest import ClosestPoints
from handtake.terms.cones import ConeCollisions
from handtake.terms.edges import DepthEdges
from handtake.terms.fingertips import Fingertips
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.space import FreeSpace
from handtake.terms.surface import Surface
from handtake.terms.time import Time
from handtake.tracking.learned import ForestEyes, GuessingEyes
from handtake.tracking.method import Evidence, Method
from handtake.tracking.reference import ReferenceEyes

K = dict(
    floor=0.1,
    mturn=0.5,
    mprior=0.1,
    sturn=0.5,
    sprior=0.1,
    points=400,
    surf=0.0004,
    soft=0.005,
    space=0.0005,
    ssoft=0.008,
    prior=0.6,
    ball=0.001,
    guess=0.5,
    gsoft=3.0,
    turn=2.0,
    drift=0.002,
    dsoft=0.001,
)


def _auto(given: Evidence) -> list[Term]:
    patch, guess = given.view.patch, given.view.guess
    terms: list[Term] = [
        Surface(patch.cloud.thinned(int(K["points"])), sigma=K["surf"], softness=K["soft"]),
        FreeSpace(patch, sigma=K["space"], softness=K["ssoft"]),
        BallCollisions(sigma=K["ball"]),
        Limits(sigma=0.02),
        Prior.natural_pose(given.body, weight=K["prior"]),
    ]
    if guess is not None:
        terms.append(
            Landmarks.guessed(given.body, guess, weight=K["guess"] * (K["floor"] + guess.sureness), softness=K["gsoft"])
        )
    if given.previous is not None:
        terms.append(Time(given.previous, turn=K["turn"] * np.sqrt(given.elapsed)))
    return terms


def _auto_steadying(given: Evidence) -> list[Term]:
    return [] if given.previous is None else [Time(given.previous, np.inf, drift=K["drift"], softness=K["dsoft"])]


AUTO = Method(
    "auto",
    GuessingEyes,
    _auto,
    trial_rounds=2,
    rounds=4,
    first_rounds=10,
    enough=0.15,
    lost=0.6,
    whole_take=True,
    steadying=_auto_steadying,
)


def _mesh(given: Evidence) -> list[Term]:
    """Tzionas 2014, equation 2. Its terms all weigh the same, except that collisions weigh ten times as much."""
    patch, sigma = given.view.patch, 0.005
    terms: list[Term] = [
        ClosestPoints(patch.cloud, patch.camera, sigma),
        DepthEdges(patch, sigma),
        Fingertips(given.view.fingertips, patch.camera, sigma),
        ConeCollisions(sigma / np.sqrt(10)),
        Limits(sigma=0.02),
    ]
    return terms + _held(given, turn=K["mturn"], natural=K["mprior"])


def _skeleton(given: Evidence) -> list[Term]:
    terms: list[Term] = [Centroids(given.view.patch.cloud, sigma=0.005), Limits(sigma=0.02)]
    return terms + _held(given, turn=K["sturn"], natural=K["sprior"])


def _held(given: Evidence, turn: float, natural: float) -> list[Term]:
    """Neither paper says what a hidden finger does. Here it stays near where it was, in a natural pose."""
    terms: list[Term] = [Prior.natural_pose(given.body, natural)]
    return terms if given.previous is None else [*terms, Time(given.previous, turn)]


MESH = Method("mesh", ForestEyes, _mesh, rounds=10, first_rounds=50, enough=0.02, lost=0.55)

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

METHODS = {method.name: method for method in (AUTO, MESH, SKELETON)}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise HandtakeError(f"There is no method called {name!r}. Choose from {', '.join(METHODS)}.")
    return METHODS[name]
