"""The method `anisotropic`, and its baseline `isotropic`: Sridhar 2014."""

from collections.abc import Callable
from functools import partial

import numpy as np

from handtake.arrays import Array
from handtake.model.ellipsoids import Ellipsoids, anisotropic_hand, isotropic_hand
from handtake.model.pose import Pose
from handtake.observe.blobs import blobs_of, cone, wendland
from handtake.observe.window import Window
from handtake.solver.system import Term, evaluate, placed
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.similarity import Similarity
from handtake.terms.time import Time
from handtake.tracking.views.method import Moment, ViewMethod

_UNIT = 1e-5  # square metres of overlap that gain 1
_WEIGHT = 0.5  # of each Gaussian: the clamp then sets in at about a standard deviation, where the skin is
_LIMIT, _NATURAL, _TURN = 0.02, 0.2, 0.3  # radians, a weight, and radians a frame
_FEWEST = 6  # pixels of a Gaussian that its colour is learned from
_UNLIKE, _TOLERANCES = 10, (0.15, 0.6)  # the percentile of the surroundings that is just unlike, and its range
_TRIALS, _SWEEPS = (1.12, 1 / 1.12), 2


def _terms(moment: Moment, exact: bool) -> list[Term]:
    """Equation 13. The paper does not say what a hidden finger does: here it stays near where it was."""
    hands = {k: moment.looks.gaussians[hand.name] for k, hand in moment.hands}
    terms: list[Term] = [_similarity(moment, window, hands, exact) for window in _known(moment)]
    for k, hand in moment.hands:
        own: list[Term] = [Limits(_LIMIT), Prior.natural_pose(hand.pose.body, _NATURAL)]
        terms += placed(own if hand.previous is None else [*own, Time(hand.previous, _TURN)], k)
    return terms


def _known(moment: Moment) -> list[Window]:
    return [w for w in moment.windows if all((w.view, hand.name) in moment.looks.colors for _, hand in moment.hands)]


def _similarity(moment: Moment, window: Window, hands: dict[int, Ellipsoids], exact: bool) -> Similarity:
    colors = np.concatenate([moment.looks.colors[window.view, hand.name] for _, hand in moment.hands])
    blobs = blobs_of(window.picture, window.pitch)
    likeness = wendland(np.linalg.norm(colors[:, None, :3] - blobs.colors, axis=2) / colors[:, 3:])
    return Similarity(window, blobs, hands, _WEIGHT * likeness, _UNIT, exact)


def _learn(moment: Moment, made: Callable[[Pose], Ellipsoids], exact: bool) -> None:
    """A hand's Gaussians when it is new, and their colours in each camera when that first sees it."""
    looks, new = moment.looks, [(k, hand) for k, hand in moment.hands if hand.previous is None]
    looks.gaussians |= {hand.name: made(hand.pose) for _, hand in new}
    for window in (window for window in moment.windows if window.view in looks.palettes):
        for k, hand in moment.hands:
            if hand.previous is None or (window.view, hand.name) not in looks.colors:
                looks.colors[window.view, hand.name] = _colors(window, moment, k)
    for k, hand in new:
        looks.gaussians[hand.name] = _fitted(moment, k, exact)


def _colors(window: Window, moment: Moment, k: int) -> Array:
    """Each Gaussian's is that of the skin that it stands for, or of the whole hand if that is hidden."""
    scene, own = [member.pose for member in moment.members], moment.looks.gaussians[moment.members[k].name]
    triangles, colors = scene[k].body.triangles, cone(window.picture)
    drawn = window.drawn(scene).face
    face = drawn - sum(len(pose.body.triangles) for pose in scene[:k])
    shown = (face >= 0) & (face < len(triangles))
    skin = np.tanh(moment.looks.palettes[window.view].odds(np.maximum(window.picture, 8), False)) > 0
    usual = np.median(colors[skin], axis=0) if skin.any() else colors.mean((0, 1))
    owners, seen = own.owners[triangles[face[shown & skin], 0]], colors[shown & skin]
    means = [
        np.median(seen[owners == g], axis=0) if (owners == g).sum() > _FEWEST else usual for g in range(len(own.bones))
    ]
    others = np.linalg.norm(colors[~skin] - usual, axis=1)
    tolerance = np.clip(np.percentile(others, _UNLIKE) if len(others) else 1.0, *_TOLERANCES)
    return np.column_stack([(means + usual) / 2, np.full(len(means), tolerance)])


def _fitted(moment: Moment, k: int, exact: bool) -> Ellipsoids:
    """Section 4.1: a greedy search over three scales of the whole hand, and then three of each Gaussian.

    Similarity alone would grow them without end, so what they cover of other colours counts against them.
    """
    scene, start, pairs = [member.pose for member in moment.members], moment.looks.gaussians[moment.members[k].name], []
    for window in _known(moment):
        term = _similarity(moment, window, {k: start}, exact)
        skin, everyone = term.likeness.max(0) > _WEIGHT / 4, np.full((len(start.bones), 1), _WEIGHT)
        pairs.append(
            [Similarity(window, term.blobs, {k: start}, everyone * part, _UNIT, exact) for part in (skin, ~skin)]
        )

    def merit(factors: Array) -> float:
        for term in (term for pair in pairs for term in pair):
            term.hands = {k: start.scaled(factors)}
        return sum(
            evaluate(scene, [other], False).energy - evaluate(scene, [skin], False).energy for skin, other in pairs
        )

    ways = np.eye(3) if exact else np.ones((1, 3))
    moves = [np.outer(which, way) for which in (np.ones(len(start.bones)), *np.eye(len(start.bones))) for way in ways]
    factors = np.ones((len(start.bones), 3))
    best = merit(factors)
    for move in moves * _SWEEPS:
        for trial in (factors * step**move for step in _TRIALS):
            if (value := merit(trial)) > best:
                factors, best = trial, value
                break
    return start.scaled(factors)


def _method(name: str, made: Callable[[Pose], Ellipsoids], exact: bool) -> ViewMethod:
    return ViewMethod(
        name, partial(_terms, exact=exact), 20, enough=0.02, learn=partial(_learn, made=made, exact=exact)
    )


ANISOTROPIC = _method("anisotropic", anisotropic_hand, exact=True)
ISOTROPIC = _method("isotropic", isotropic_hand, exact=False)
