"""Skin matched to places in colour pictures, by edges, optical flow and nails: Ballan 2012, section 4."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from handtake.model.body import Body
from handtake.model.hand import ARM, face_parts
from handtake.numeric.arrays import Array
from handtake.observe.window import Window
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene, System, placed
from handtake.terms.reprojection import image_pulls

_SPREADS = 2.0  # standard deviations of a bone's motion, beyond which a match is an outlier
_WRIST = 0.04  # metres of forearm whose outline is the model's. Beyond that, arms and sleeves vary too much


@dataclass(frozen=True, eq=False)
class Matches:
    """Vertices, and the pixels that they should show at."""

    window: Window
    bodies: Array  # (M,) places in the scene
    vertices: Array  # (M,)
    pixels: Array  # (M, 2)
    ways: Array  # (M, 2, 2): rows that measure a miss, in metres a pixel
    weight: float  # per square metre
    vetted: bool = False  # they have been through an outlier test of their own


class Cue(Protocol):
    def matches(self, scene: Scene, window: Window, depth: Array, face: Array) -> Matches:
        """`depth` and `face` are the scene as it is drawn in `window`."""


class _Given(PullTerm):
    def __init__(self, pulls: Pulls) -> None:
        self.pulls = pulls

    def match(self, scene: Scene) -> None:
        """They were given."""


@dataclass
class Cues:
    """E = sum over matches of weight * rho(|project(vertex) - pixel|^2) / 2: equation 2, with misses in metres.

    Each match suggests a motion of its bone. One that is far from the mean of those, in all cameras, is left out.
    """

    windows: Sequence[Window]
    cues: Sequence[Cue]
    loss_scale: float = np.inf  # metres
    vetted_loss_scale: float = np.inf
    body: int = 0  # it is on every hand

    def match(self, scene: Scene) -> None:
        rasters = [(window, window.drawn(scene)) for window in self.windows]
        found = [cue.matches(scene, window, drawn.depth, drawn.face) for window, drawn in rasters for cue in self.cues]
        self._terms = [term for k in range(len(scene)) for term in placed(self._pulls(scene, k, found), k)]

    def add(self, scene: Scene, system: System) -> None:
        for term in self._terms:
            term.add(scene, system)

    def _pulls(self, scene: Scene, body: int, found: Sequence[Matches]) -> list[PullTerm]:
        pose, parts = scene[body], []
        for each in found:
            if len(vertices := each.vertices[own := each.bodies == body]):
                camera = each.window.camera, each.window.camera_from_first
                pulls = image_pulls(pose.vertices[vertices], each.pixels[own], *camera, each.ways[own])
                parts.append(
                    (vertices, *pulls, np.full(len(vertices), each.weight), np.full(len(vertices), each.vetted))
                )
        if not parts:
            return []
        vertices, targets, directions, weights, vetted = map(np.concatenate, zip(*parts, strict=True))
        points = vertices + pose.body.skin.start
        kept = ~vetted & inliers(targets - pose.vertices[vertices], pose.body.bones[points, 0])
        kinds = (kept, self.loss_scale), (vetted, self.vetted_loss_scale)
        return [_Given(Pulls(points[k], targets[k], directions[k], weights[k], scale)) for k, scale in kinds if k.any()]


def inliers(motions: Array, bones: Array) -> Array:
    """Section 4.3."""
    counts = np.maximum(np.bincount(bones), 1)
    means = np.stack([np.bincount(bones, axis) for axis in motions.T], axis=1) / counts[:, None]
    squares = ((motions - means[bones]) ** 2).sum(1)
    return squares <= _SPREADS**2 * (np.bincount(bones, squares) / counts)[bones] + 1e-12


def corners_of(scene: Scene, props: bool = False) -> tuple[Array, Array]:
    """For each face of a drawn scene: its body, and one of its vertices, or -1 if it is not to be matched."""
    vertices = [_corners(pose.body, props) for pose in scene]
    return np.repeat(np.arange(len(scene)), list(map(len, vertices))), np.concatenate(vertices)


def pixels_of(scene: Scene, window: Window, bodies: Array, vertices: Array) -> Array:
    places = np.empty((len(vertices), 3))
    for k, pose in enumerate(scene):
        places[bodies == k] = pose.vertices[vertices[bodies == k]]
    return window.camera.project(window.seen(places))


@cache
def _corners(body: Body, props: bool) -> Array:
    corners = body.triangles[:, 0].astype(np.int64)
    if not body.skeleton.angles:
        return corners if props else np.full(len(corners), -1)
    far = np.linalg.norm(body.points[body.skin][corners], axis=1) > _WRIST
    return np.where((face_parts(body) == ARM) & far, -1, corners)
