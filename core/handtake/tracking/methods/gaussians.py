"""The method `anisotropic`, and its baseline `isotropic`: Sridhar 2014."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from handtake.model.ellipsoids import Ellipsoids, anisotropic_hand, isotropic_hand, prop_gaussians
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.observe.blobs import blobs_of, cone, wendland
from handtake.observe.window import Window
from handtake.solver.system import Term
from handtake.terms.similarity import Similarity, projected
from handtake.tracking.config.methods import GAUSSIAN_SOLVER
from handtake.tracking.config.methods import GAUSSIAN_WEIGHTS as WEIGHTS
from handtake.tracking.methods.method import FrameObservations, Method
from handtake.tracking.methods.papers import CONTOUR, prop_inertia, regularizers


def _region_terms(frame: FrameObservations, exact: bool) -> list[Term]:
    """Equation 13. With `exact`, Gaussians are projected in perspective."""
    similarities = [_similarity(frame, window, exact) for window in frame.windows if _learned(frame, window)]
    weighted = [replace(each, likeness=each.likeness * _weights(frame, each)[:, None]) for each in similarities]
    return [*weighted, *prop_inertia(frame)]


def _weights(frame: FrameObservations, similarity: Similarity) -> Array:
    """Equation 12's, for which the paper gives no values. A Gaussian counts less where this camera cannot see it."""
    face = similarity.window.drawn(frame.poses).face
    weights = []
    for k, gaussians in similarity.hands.items():
        _, owners = _shown(face, frame, k)
        areas = np.bincount(owners, minlength=len(gaussians.bones)) * similarity.window.pitch**2
        weights.append(np.interp(areas, (0, WEIGHTS.shown_m2), (WEIGHTS.hidden_weight, 1)))
    return np.concatenate(weights)


def _shown(face: Array, frame: FrameObservations, k: int) -> tuple[Array, Array]:
    """The drawn pixels that show body `k`, and the Gaussian that stands for each."""
    triangles = frame.poses[k].body.triangles
    face = face - sum(len(pose.body.triangles) for pose in frame.poses[:k])
    visible = (face >= 0) & (face < len(triangles))
    return visible, frame.appearance.gaussians[frame.bodies[k].name].owners[triangles[face[visible], 0]]


def _learned(frame: FrameObservations, window: Window) -> dict[int, str]:
    """The bodies whose colours in this camera are known, by their places in the scene."""
    return {k: body.name for k, body in enumerate(frame.bodies) if (window.view, body.name) in frame.appearance.colors}


def _similarity(frame: FrameObservations, window: Window, exact: bool) -> Similarity:
    sides = _learned(frame, window)
    blobs = blobs_of(window.picture, window.pitch)
    colors = np.concatenate([frame.appearance.colors[window.view, side] for side in sides.values()])
    likeness = wendland(np.linalg.norm(colors[:, None, :3] - blobs.colors, axis=2) / colors[:, 3:])
    hands = {k: frame.appearance.gaussians[side] for k, side in sides.items()}
    return Similarity(window, blobs, hands, likeness, WEIGHTS.unit_m2, exact)


def _learn(frame: FrameObservations, model_of: Callable[[Pose], Ellipsoids], exact: bool) -> None:
    """A hand's Gaussians when it is new, and their colours in each camera when that first sees it."""
    appearance = frame.appearance
    for k in frame.hands:
        hand = frame.bodies[k]
        new = hand.previous is None or hand.name not in appearance.gaussians
        if new:
            appearance.gaussians[hand.name] = model_of(hand.pose)
        for window in frame.windows:
            due = window.view in appearance.palettes and (new or k not in _learned(frame, window))
            if due and (colors := _colors(window, frame, k)) is not None:
                appearance.colors[window.view, hand.name] = colors
        if new:
            appearance.gaussians[hand.name] = _personalized(frame, k, exact)
    for k in frame.free_objects:
        prop = frame.bodies[k]
        if prop.name not in appearance.gaussians:
            made = prop_gaussians(prop.pose, round_=not exact)
            appearance.gaussians[prop.name] = made.scaled(np.full(made.centres.shape, WEIGHTS.sigma_semi_axes))
        for window in frame.windows:
            if k not in _learned(frame, window) and (colors := _colors(window, frame, k)) is not None:
                appearance.colors[window.view, prop.name] = colors


def _colors(window: Window, frame: FrameObservations, k: int) -> Array | None:
    """Each Gaussian's is that of the surface that it stands for, or of all of it. None if the body does not show."""
    count = len(frame.appearance.gaussians[frame.bodies[k].name].bones)
    visible, owners = _shown(window.drawn(frame.poses).face, frame, k)
    if visible.sum() * window.pitch**2 < WEIGHTS.min_area_m2:
        return None
    colors = cone(window.picture)
    skin = frame.appearance.palettes[window.view].logits(window.colors, False) > 0 if k in frame.hands else visible
    usual = np.median(colors[skin], axis=0) if skin.any() else colors.mean((0, 1))
    samples = [colors[visible][skin[visible] & (owners == gaussian)] for gaussian in range(count)]
    means = [np.median(own, axis=0) if len(own) > WEIGHTS.min_pixels else usual for own in samples]
    distances = np.linalg.norm(colors[~skin] - usual, axis=1)
    tolerance = np.percentile(distances, WEIGHTS.unlike_percentile) if len(distances) else 1.0
    return np.column_stack([(means + usual) / 2, np.full(len(means), np.clip(tolerance, *WEIGHTS.tolerances))])


def _personalized(frame: FrameObservations, k: int, exact: bool) -> Ellipsoids:
    """Section 4.1: a greedy search over three scales of the whole hand, and then three of each Gaussian.

    Similarity alone would grow them without end. So the score is the area of skin that their outlines hold, at one
    standard deviation, less what they hold of other colours, and a share of what they hold twice.
    """
    hand = frame.bodies[k]
    start = frame.appearance.gaussians[hand.name]
    similarities = [_similarity(frame, window, exact) for window in frame.windows if k in _learned(frame, window)]

    def score(factors: Array) -> float:
        posed = start.scaled(factors).posed(hand.pose)
        return sum(_skin_held(each, *posed, exact) for each in similarities)

    count = len(start.bones)
    axes = np.eye(3) if exact else np.ones((1, 3))
    moves = [np.outer(which, axis) for which in (np.ones(count), *np.eye(count)) for axis in axes]
    factors = np.ones((count, 3))
    best = score(factors)
    for move in moves * WEIGHTS.sweeps:
        for trial in (factors * WEIGHTS.scale_step**move, factors / WEIGHTS.scale_step**move):
            if (value := score(trial)) > best:
                factors = trial
                best = value
                break
    return start.scaled(factors * WEIGHTS.sigma_semi_axes)


def _skin_held(similarity: Similarity, means: Array, covariances: Array, exact: bool) -> float:
    window = similarity.window
    camera = window.camera
    turn = window.camera_from_first[:3, :3]
    x, y, xx, xy, yy = projected(window.seen(means), turn @ covariances @ turn.T, exact)[0].T
    dx = (similarity.blobs.centres[:, :1] - camera.cx) / camera.fx - x
    dy = (similarity.blobs.centres[:, 1:] - camera.cy) / camera.fy - y
    holders = (yy * dx**2 - 2 * xy * dx * dy + xx * dy**2 < xx * yy - xy**2).sum(1)
    skin = similarity.likeness.max(0) > WEIGHTS.skin_likeness
    gains = np.where(skin, (holders > 0) - WEIGHTS.double_cover_cost * (holders - 1).clip(0), -holders)
    return float((similarity.blobs.sigmas * window.pitch) ** 2 @ gains)


def _method(name: str, model_of: Callable[[Pose], Ellipsoids], exact: bool) -> Method:
    return replace(
        CONTOUR,
        name=name,
        solver=GAUSSIAN_SOLVER,
        hand_terms=regularizers,
        contact_terms=lambda given, other: [],
        region_terms=partial(_region_terms, exact=exact),
        predictor=None,
        learn_appearance=partial(_learn, model_of=model_of, exact=exact),
    )


ANISOTROPIC = _method("anisotropic", anisotropic_hand, exact=True)
ISOTROPIC = _method("isotropic", isotropic_hand, exact=False)
