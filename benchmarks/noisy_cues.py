"""Ballan's figure 3: one frame of `contour`, with false edges, and a nail detector that misses some and invents some.

python benchmarks/noisy_cues.py
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.footage.clip import Frame, Shot
from handtake.geometry.camera import Camera
from handtake.geometry.rotation import matrix_from_rotvec
from handtake.model.body import POSITION, ROTATION
from handtake.model.hand import default_hand
from handtake.model.natural import random_angles
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.observe.window import Window
from handtake.solver.system import Scene, Term
from handtake.synth.color import photograph
from handtake.synth.look import Look
from handtake.terms.contours import Edges
from handtake.terms.cues import Cues, Matches, pixels_of
from handtake.terms.salient import Nails, showing_nails
from handtake.tracking.config.methods import CONTOUR_WEIGHTS
from handtake.tracking.methods.method import FrameObservations, TermInputs
from handtake.tracking.methods.papers import CONTOUR
from handtake.tracking.modalities.regions import AppearanceModel
from handtake.tracking.online.problem import Problem
from handtake.tracking.state import BodyState, HandObservation
from reference import header, row
from studio import ring

CAMERA = Camera(480, 480, 900.0, 900.0, 239.5, 239.5)
_DISCS = 25  # in each picture, which is about a ninth of the paper's in area
_DISC_PIXELS = (5, 15)  # the paper's are twice that, at about twice the pixels to a millimetre
_FALSE_SHARE = 0.1
_NOISE_M = 0.002
_OUTLIER_M = 0.08
_START_RAD = 0.3  # of each angle's error


@dataclass(frozen=True, eq=False)
class Trial:
    truth: Pose
    frame: FrameObservations


@dataclass(frozen=True)
class SimulatedNails:
    """The true nails in sight, less some, with noise and outliers."""

    truth: Pose
    rate: float

    def matches(self, scene: Scene, window: Window, depth: Array, face: Array) -> Matches:
        rng = np.random.default_rng([window.view, int(abs(self.truth.x[10]) * 1e6)])
        shown = showing_nails([self.truth], window, window.drawn([self.truth]).depth)
        real = pixels_of([self.truth], window, *shown)
        found = (real + rng.normal(0, _NOISE_M / window.pitch, real.shape))[rng.random(len(real)) < self.rate]
        false = real + rng.uniform(-1, 1, real.shape) * _OUTLIER_M / window.pitch
        detections = np.vstack([found, false[rng.random(len(real)) < _FALSE_SHARE]])
        return Nails(CONTOUR_WEIGHTS.nail_sigma_m, lambda *_: detections).matches(scene, window, depth, face)


def trials(count: int, cameras: int = 8) -> Iterator[Trial]:
    """Our own hand in natural poses. Each is started from wrong angles."""
    rng = np.random.default_rng(0)
    body = default_hand("right")
    places = ring(cameras)
    for angles in random_angles(body.skeleton, rng, count):
        x = body.rest()
        x[body.angles] = angles
        x[ROTATION] = rng.normal(0, 1, 3)
        x[POSITION] = -matrix_from_rotvec(x[ROTATION]) @ (0, 0.08, 0)
        truth = Pose(body, x.copy())
        shots = []
        for view, place in enumerate(places):
            picture = _with_discs(photograph(CAMERA, place, [truth], [], Look.toned(0.35), rng), rng)
            frame = Frame(0, 0.0, CAMERA, np.zeros(picture.shape[:2], np.float32), picture.copy)
            shots.append(Shot(view, frame, place))
        x[body.angles] = np.clip(angles + rng.normal(0, _START_RAD, len(angles)), *body.skeleton.limits.T)
        start = BodyState("right", Pose(body, x))
        appearance = AppearanceModel()
        appearance.learn(appearance.windows(shots, [start]), [truth])
        hands = {0: TermInputs(HandObservation("right", [start.pose]))}
        yield Trial(truth, FrameObservations([start], hands, {}, appearance.windows(shots, [start]), appearance))


def _with_discs(picture: Array, rng: np.random.Generator) -> Array:
    """As the paper adds circles and takes them away: half have the colour of the middle, and half a corner's."""
    colors = [np.median(picture[230:250, 230:250], (0, 1)).tolist(), picture[0, 0].tolist()]
    for k in range(_DISCS):
        cv2.circle(picture, rng.integers(90, 390, 2).tolist(), int(rng.integers(*_DISC_PIXELS)), colors[k % 2], -1)
    return picture


def error_mm(trial: Trial, rate: float | None, iterations: int = 15) -> float:
    """`rate` is the share of nails that are detected, or None for edges alone."""

    def cues(frame: FrameObservations) -> list[Term]:
        nails = [] if rate is None else [SimulatedNails(trial.truth, rate)]
        scales = CONTOUR_WEIGHTS.loss_scale_m, CONTOUR_WEIGHTS.nail_loss_scale_m
        return [Cues(frame.windows, [Edges(CONTOUR_WEIGHTS.edge_sigma_m), *nails], *scales)]

    scene = trial.frame.poses
    if iterations:
        scene = Problem(replace(CONTOUR, region_terms=cues), trial.frame).solve(scene, iterations)
    return float(np.linalg.norm(scene[0].joints - trial.truth.joints, axis=1).mean() * 1000)


def main() -> None:
    made = list(trials(24))
    header("Nails detected", "Iterations", "Joints, mm", "Deviation")
    for rate, iterations in [*((rate, 15) for rate in (None, 0.1, 0.3, 0.6, 1.0)), *((1.0, n) for n in (0, 2, 5, 30))]:
        errors = [error_mm(trial, rate, iterations) for trial in made]
        row("none" if rate is None else f"{rate:.0%}", iterations, float(np.mean(errors)), float(np.std(errors)))


if __name__ == "__main__":
    main()
