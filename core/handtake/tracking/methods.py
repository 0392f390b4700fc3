"""The methods. Each is a list of terms, their weights, a way of finding hands, and counts of iterations."""

import numpy as np

from handtake.errors import HandtakeError
from handtake.solver.system import Term
from handtake.terms.balls import BallCollisions
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.space import FreeSpace
from handtake.terms.surface import Surface
from handtake.terms.time import Time
from handtake.tracking.learned import GuessingEyes
from handtake.tracking.method import Evidence, Method

K = dict(points=400, surf=0.0004, soft=0.005, space=0.0005, ssoft=0.008, prior=0.25, ball=0.001, guess=0.5, gsoft=3.0, turn=2.0, drift=0.002, dsoft=0.001)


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
        terms.append(Landmarks.guessed(given.body, guess, weight=K["guess"], softness=K["gsoft"]))
    return terms


def _auto_steadying(given: Evidence) -> list[Term]:
    if given.previous is None:
        return []
    return [Time(given.previous, turn=K["turn"] * np.sqrt(given.elapsed), drift=K["drift"], softness=K["dsoft"])]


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

METHODS = {method.name: method for method in (AUTO,)}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise HandtakeError(f"There is no method called {name!r}. Choose from {', '.join(METHODS)}.")
    return METHODS[name]
