"""Detected fingertips, and which finger each belongs to: Tzionas 2014, section 3.2.5."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from handtake.detect.fingertips import THRESHOLD, Fingertip
from handtake.geometry.camera import Camera
from handtake.geometry.nearest import nearest
from handtake.model.anatomy import TIPS
from handtake.model.body import Body
from handtake.numeric.arrays import Array
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene
from handtake.terms.closest import visible

_LAMBDA = 1.2
_UNIT = 0.015  # metres of distance that cost 1. The paper does not give its unit.
_CLOSE_ENOUGH = 0.01  # metres: the detector is no better than this
_LOSS_SCALE = 0.015  # metres
_TIP_REACH = 0.013  # metres from a tip, within which the skin is the fingertip's


@dataclass
class Fingertips(PullTerm):
    """E = sum of rho(|v - X|^2) / (2 sigma^2), over the visible vertices v of each fingertip that has a detection.

    X is the detection's nearest point, or its centroid while less than half of the fingertip overlaps it.
    """

    detections: Sequence[Fingertip]
    camera: Camera
    sigma: float  # metres

    def match(self, scene: Scene) -> None:
        pose = scene[self.body]
        points, targets = [np.zeros(0, np.int64)], [np.zeros((0, 3))]
        if self.detections:
            seen = visible(pose, self.camera, scene)
            tips = [shown for tip in _tip_vertices(pose.body) if len(shown := np.intersect1d(tip, seen, True))]
            rivals = _other_tips(scene, self.body, self.camera)
            centres = np.array([detection.points.mean(0) for detection in self.detections])
            middles = np.array([pose.vertices[tip].mean(0) for tip in tips]).reshape(-1, 3)
            distances = np.linalg.norm(centres[:, None] - np.vstack([middles, *rivals]), axis=-1)
            confidences = np.array([detection.confidence for detection in self.detections])
            for s, t in assign(distances / _UNIT, confidences / THRESHOLD):
                if t < len(tips) and distances[s, t] > _CLOSE_ENOUGH:
                    vertices, region = pose.vertices[tips[t]], self.detections[s].points
                    closest = region[nearest(vertices, region)]
                    overlap = np.mean(np.linalg.norm(closest - vertices, axis=1) < _CLOSE_ENOUGH)
                    points.append(tips[t] + pose.body.skin.start)
                    targets.append(closest if overlap >= 0.5 else np.tile(centres[s], (len(vertices), 1)))
        weights = np.full(sum(map(len, points)), self.sigma**-2)
        self.pulls = Pulls(np.concatenate(points), np.concatenate(targets), EVERY_WAY, weights, _LOSS_SCALE)


def _other_tips(scene: Scene, body: int, camera: Camera) -> list[Array]:
    """The middles of the other hand's that show. There is one assignment for both hands."""
    hands = [pose for k, pose in enumerate(scene) if k != body and pose.body.skeleton.angles]
    shown = [(pose, visible(pose, camera, scene)) for pose in hands]
    return [
        pose.vertices[tip].mean(0)
        for pose, seen in shown
        for tip in _tip_vertices(pose.body)
        if np.isin(tip, seen).any()
    ]


def assign(costs: Array, weights: Array) -> list[tuple[int, int]]:
    """Equation 11: the pairs (detection, finger). Rejecting a detection costs lambda times its weight, and leaving a
    finger unmatched costs lambda. So a pair is worth making for what it saves of those two."""
    savings = np.maximum(_LAMBDA * (weights[:, None] + 1) - costs, 0)
    return [
        (int(s), int(t)) for s, t in zip(*linear_sum_assignment(savings, maximize=True), strict=True) if savings[s, t]
    ]


@cache
def _tip_vertices(body: Body) -> list[Array]:
    skin, bones = body.points[body.skin], body.bones[body.skin, 0]
    near = [np.linalg.norm(skin - body.points[tip], axis=1) < _TIP_REACH for tip in TIPS]
    return [np.flatnonzero(close & (bones == body.bones[tip, 0])) for close, tip in zip(near, TIPS, strict=True)]
