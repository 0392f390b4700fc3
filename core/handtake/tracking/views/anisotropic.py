"""The method `anisotropic`, and its baseline `isotropic`: Sridhar 2014."""

from collections.abc import Callable
from functools import partial

import numpy as np

from handtake.arrays import Array
from handtake.model.ellipsoids import Ellipsoids, anisotropic_hand, isotropic_hand
from handtake.model.pose import Pose
from handtake.observe.blobs import blobs_of, cone, wendland
from handtake.observe.window import Window
from handtake.solver.system import Term, placed
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.similarity import Similarity, projected
from handtake.terms.time import Time
from handtake.tracking.views.method import Moment, ViewMethod

_UNIT = 2.5e-4  # square metres of overlap that gain 1
_NATURAL, _TURN = 0.2, 0.3  # a weight, and radians a frame
_FEWEST = 6  # pixels of a Gaussian that its colour is learned from
_SHOWN = 0.002  # square metres of a hand that a camera must show, for its colours to be learned
_UNLIKE, _TOLERANCES = 10, (0.15, 0.6)  # the percentile of the surroundings that is just unlike, and its range
_ALIKE = 0.25  # the likeness above which a colour is the skin's
_TWICE = 0.3  # what it costs to hold skin that another Gaussian holds too
_NARROWED = 0.6  # a standard deviation, in semi-axes of the outline. Wider tails pull a finger to its neighbours
_TRIALS, _SWEEPS = (1.12, 1 / 1.12), 2


def _terms(moment: Moment, exact: bool) -> list[Term]:
    """Equation 13. The paper does not say what a hidden finger does: here it stays near where it was."""
    terms: list[Term] = [_similarity(moment, window, exact) for window in moment.windows if _known(moment, window)]
    for k, hand in moment.hands:
        own: list[Term] = [Limits(), Prior.natural_pose(hand.pose.body, _NATURAL)]
        terms += placed(own if hand.previous is None else [*own, Time(hand.previous, _TURN)], k)
    return terms


def _known(moment: Moment, window: Window) -> dict[int, str]:
    """The hands whose colours in this camera have been learned, by their places in the scene."""
    return {k: hand.name for k, hand in moment.hands if (window.view, hand.name) in moment.looks.colors}


def _similarity(moment: Moment, window: Window, exact: bool) -> Similarity:
    known, blobs = _known(moment, window), blobs_of(window.picture, window.pitch)
    colors = np.concatenate([moment.looks.colors[window.view, name] for name in known.values()])
    likeness = wendland(np.linalg.norm(colors[:, None, :3] - blobs.colors, axis=2) / colors[:, 3:])
    hands = {k: moment.looks.gaussians[name] for k, name in known.items()}
    return Similarity(window, blobs, hands, likeness, _UNIT, exact)


def _learn(moment: Moment, made: Callable[[Pose], Ellipsoids], exact: bool) -> None:
    """A hand's Gaussians when it is new, and their colours in each camera when that first sees it."""
    looks = moment.looks
    for k, hand in moment.hands:
        if new := hand.previous is None or hand.name not in looks.gaussians:
            looks.gaussians[hand.name] = made(hand.pose)
        for window in (window for window in moment.windows if window.view in looks.palettes):
            if (new or k not in _known(moment, window)) and (colors := _colors(window, moment, k)) is not None:
                looks.colors[window.view, hand.name] = colors
        if new:
            looks.gaussians[hand.name] = _fitted(moment, k, exact)


def _colors(window: Window, moment: Moment, k: int) -> Array | None:
    """Each Gaussian's is that of the skin that it stands for, or of all skin. None if the hand does not show."""
    scene, own = [member.pose for member in moment.members], moment.looks.gaussians[moment.members[k].name]
    triangles, colors = scene[k].body.triangles, cone(window.picture)
    drawn = window.drawn(scene).face
    face = drawn - sum(len(pose.body.triangles) for pose in scene[:k])
    shown = (face >= 0) & (face < len(triangles))
    if shown.sum() * window.pitch**2 < _SHOWN:
        return None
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

    Similarity alone would grow them without end. So the merit is the area of skin that their outlines hold, at one
    standard deviation, less what they hold of other colours, and a share of what they hold twice.
    """
    hand, seen = moment.members[k], []
    start = moment.looks.gaussians[hand.name]
    for window in (window for window in moment.windows if k in _known(moment, window)):
        term, camera = _similarity(moment, window, exact), window.camera
        places = (term.blobs.centres - (camera.cx, camera.cy)) / (camera.fx, camera.fy)
        seen.append((window, places, (term.blobs.sigmas * window.pitch) ** 2, term.likeness.max(0) > _ALIKE))

    def merit(factors: Array) -> float:
        posed = start.scaled(factors).posed(hand.pose)
        counts = [(_holders(window, *posed, places, exact), areas, skin) for window, places, areas, skin in seen]
        return sum(
            float(areas @ np.where(skin, (held > 0) - _TWICE * (held - 1).clip(0), -held))
            for held, areas, skin in counts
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
    return start.scaled(factors * _NARROWED)


def _holders(window: Window, means: Array, covariances: Array, places: Array, exact: bool) -> Array:
    """How many Gaussians' outlines hold each of the (N, 2) `places`, which are at a depth of 1."""
    turn = window.camera_from_first[:3, :3]
    x, y, xx, xy, yy = projected(window.seen(means), turn @ covariances @ turn.T, exact)[0].T
    dx, dy = places[:, :1] - x, places[:, 1:] - y
    return (yy * dx**2 - 2 * xy * dx * dy + xx * dy**2 < xx * yy - xy**2).sum(1)


def _method(name: str, made: Callable[[Pose], Ellipsoids], exact: bool) -> ViewMethod:
    return ViewMethod(
        name, partial(_terms, exact=exact), 20, enough=0.02, learn=partial(_learn, made=made, exact=exact)
    )


ANISOTROPIC = _method("anisotropic", anisotropic_hand, exact=True)
ISOTROPIC = _method("isotropic", isotropic_hand, exact=False)
