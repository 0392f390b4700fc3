"""Fitting hands to regions of colour, and learning what that needs when a hand is new."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from handtake.model.pose import Pose
from handtake.observe.window import Window
from handtake.solver.levenberg import solve
from handtake.solver.system import Scene, moved, placed
from handtake.terms.contours import Edges
from handtake.terms.cues import Cues
from handtake.terms.prior import Prior
from handtake.tracking.config.modalities import REGIONS
from handtake.tracking.methods.method import FrameObservations, Method
from handtake.tracking.modalities.regions import region_errors
from handtake.tracking.online.problem import Problem, terms_of
from handtake.tracking.state import HandFit


def fit_regions(method: Method, frame: FrameObservations) -> tuple[list[HandFit], list[Pose]]:
    """A fit for each hand, and the scene. One that fits badly starts again from the best of some annealed samples."""
    problem = Problem(method, frame)
    scene = frame.poses
    if predictor := method.predictor:
        scene = Problem(replace(predictor, omitted=method.omitted), frame).solve(scene, predictor.solver.iterations)
    scene = problem.solve(scene, method.solver.iterations)
    errors, areas = region_errors(frame.windows, scene)
    for k in frame.hands:
        if method.solver.restarts and errors[k] > REGIONS.poor_error and areas[k] > REGIONS.min_area_m2:
            restarted = problem.solve(
                _annealed(frame.windows, scene, k, method.solver.restarts), method.solver.iterations
            )
            again = region_errors(frame.windows, restarted)
            if again[0][k] < errors[k]:
                scene = restarted
                errors, areas = again
    fits = []
    for k, given in frame.hands.items():
        error = float(errors[k]) if areas[k] > REGIONS.min_area_m2 else 1.0
        fits.append(HandFit(given.observation, scene[k], error, error, REGIONS.confidence(error)))
    if all(fit.error < REGIONS.good_error for fit in fits):
        _learn(method, frame, scene)
    return fits, scene


def fit_new_outlines(method: Method, frame: FrameObservations, measured: Container[str]) -> list[Pose]:
    """The scene, with the size and shape of new hands fitted to their outlines as well as their keypoints.

    A new hand has no `previous`, and one that is `measured` keeps its shape.
    """
    scene = frame.poses
    free = []
    for k, body in enumerate(frame.bodies):
        size = body.pose.body.size
        free.append(np.full(len(body.pose.x), k in frame.hands and body.previous is None))
        free[k][size:] &= body.name not in measured
        free[k][size] &= len({window.view for window in frame.windows}) > 1
    for _ in range(2):
        frame = _with_palettes(frame, scene)
        terms = terms_of(method, replace(frame, windows=()))
        terms.append(Cues(frame.windows, [Edges(REGIONS.shape_sigma_m)], REGIONS.shape_loss_scale_m))
        for k in frame.hands:
            terms += placed([Prior.human_shape(scene[k].body)], k)
        scene = solve(scene, terms, REGIONS.shape_iterations, free=np.concatenate(free))
    _learn(method, frame, scene)
    return scene


def learn_new_hands(method: Method, frame: FrameObservations) -> FrameObservations:
    """What was learned before may be what led the method astray, so it is forgotten."""
    frame.appearance.palettes.clear()
    frame = _with_palettes(frame, frame.poses)
    _learn(method, frame, frame.poses)
    return frame


def _with_palettes(frame: FrameObservations, scene: Scene) -> FrameObservations:
    frame.appearance.learn(frame.windows, scene)
    palettes = frame.appearance.palettes
    return replace(frame, windows=[replace(window, palette=palettes.get(window.view)) for window in frame.windows])


def _learn(method: Method, frame: FrameObservations, scene: Scene) -> None:
    frame.appearance.learn(frame.windows, scene)
    if method.learn_appearance:
        bodies = [replace(body, pose=pose) for body, pose in zip(frame.bodies, scene, strict=True)]
        method.learn_appearance(replace(frame, bodies=bodies))


def _annealed(windows: Sequence[Window], scene: list[Pose], k: int, samples: int) -> list[Pose]:
    """Ballan 2012, section 4.3. Each sample perturbs the whole hand, or a few of its joints."""
    rng = np.random.default_rng(0)
    body = scene[k].body
    now = best = scene
    error = least = region_errors(windows, scene)[0][k]
    for temperature in np.geomspace(*REGIONS.temperatures, samples):
        step = np.zeros(len(scene[k].x))
        if rng.random() < 0.5:
            cooled = np.sqrt(temperature / REGIONS.temperatures[0])
            step[:6] = rng.normal(0, np.repeat((REGIONS.shift_m, REGIONS.turn_rad), 3) * cooled)
        else:
            angles = now[k].angles
            bends = rng.normal(0, REGIONS.bend_rad, len(angles)) * (rng.random(len(angles)) < REGIONS.bent_share)
            step[body.angles] = (angles + bends).clip(*body.skeleton.limits.T) - angles
        trial = [*now[:k], *moved([now[k]], step), *now[k + 1 :]]
        value = region_errors(windows, trial)[0][k]
        if value < error - temperature * np.log(rng.random()):
            now = trial
            error = value
        if error < least:
            best = now
            least = error
    return best
