"""Hands, with their forearms and sleeves, and plain solids, as the surfaces that a colour picture is drawn from."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.geometry.mesh import vertex_normals
from handtake.geometry.rotation import cross, frame_along, unit
from handtake.model.anatomy import MIDDLE_KNUCKLE
from handtake.model.markings import COLUMNS, NAIL, PLACE, markings, seamless_normals
from handtake.model.pose import Pose
from handtake.synth.solids import Solid, lathe, placed

_FOREARM, _STUB_KEPT = 0.3, 0.75  # metres from the wrist to the elbow; the share of our stub that is not drawn out
_PALM = 0.088  # metres from the wrist to the middle knuckle of an average hand
_ROUND = 0.85  # the cosine between a face and its corner, over which a solid is smooth there


@dataclass(frozen=True, eq=False)
class Surface:
    """In the world."""

    vertices: Array
    triangles: Array
    normals: Array
    marks: Array  # (V, COLUMNS), as in `model.markings`


@dataclass(frozen=True, eq=False)
class Limb:
    """A hand and its forearm."""

    skins: tuple[Surface, ...]
    wrist: Array
    axes: Array  # of the forearm, with y toward the elbow, times the hand's size

    @classmethod
    def of(cls, pose: Pose) -> "Limb":
        """The stub of our hand's forearm is drawn out to the elbow."""
        body, marks = pose.body, markings(pose.body).copy()
        frame = pose.world_from_bone[body.skeleton.bones.index("forearm")]
        size = np.linalg.norm(pose.joints[MIDDLE_KNUCKLE] - pose.joints[0]) / _PALM
        stub = -marks[:, PLACE + 1].min()
        share = np.maximum(-marks[:, PLACE + 1] / stub - _STUB_KEPT, 0)[:, None] / (1 - _STUB_KEPT)
        marks[:, PLACE + 1] -= share[:, 0] * (_FOREARM - stub)
        aside = (pose.vertices - frame[:3, 3]) @ (np.eye(3) - np.outer(frame[:3, 1], frame[:3, 1]))
        vertices = pose.vertices + share * (size * (_FOREARM - stub) * frame[:3, 1] + 0.4 * aside)
        skin = Surface(vertices, body.triangles, vertex_normals(vertices, body.triangles), marks)
        return cls((skin,), frame[:3, 3], frame[:3, :3] * size)

    @classmethod
    def of_mesh(cls, vertices: Array, triangles: Array, joints: Array, marks: Array) -> "Limb":
        """Another rig's posed skin and 21 joints, with its `mesh_markings`. It is given a straight forearm."""
        along = joints[0] - joints[MIDDLE_KNUCKLE]
        axes = frame_along(along, cross(joints[17] - joints[5], along)) * np.linalg.norm(along) / _PALM
        heights, radii = np.array([-0.012, 0, 0.03, 0.08, 0.15, _FOREARM]), np.array([0.6, 0.9, 1, 1.12, 1.35, 1.5])
        tube = placed(lathe(heights, radii), np.zeros(3), np.eye(3), (0.029, 1, 0.021))
        hand = Surface(vertices, np.asarray(triangles, np.int32), seamless_normals(vertices, triangles), marks)
        return cls((hand, _unmarked(tube, joints[0], axes)), joints[0], axes)

    def sleeve(self, cuff: float) -> Surface:
        heights = np.linspace(cuff, _FOREARM + 0.02, 16)
        folds = np.random.default_rng(0).normal(0, 0.0012, (16, 16))
        tube = lathe(heights, 0.037 + 0.085 * heights[:, None] + folds)
        return _unmarked((tube[0] * (1, 1, 0.85), tube[1]), self.wrist, self.axes)


def plain(solid: Solid) -> Surface:
    """Each triangle has corners of its own, so that a box keeps its edges."""
    vertices, triangles = solid
    corners = vertices[triangles]
    faces = unit(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))[:, None]
    smooth = seamless_normals(vertices, triangles)[triangles]
    normals = np.where((smooth * faces).sum(-1, keepdims=True) > _ROUND, smooth, faces).reshape(-1, 3)
    numbers = np.arange(len(normals), dtype=np.int32).reshape(-1, 3)
    return Surface(corners.reshape(-1, 3), numbers, normals, np.zeros((len(normals), COLUMNS)))


def _unmarked(tube: Solid, wrist: Array, axes: Array) -> Surface:
    marks, (vertices, triangles) = np.zeros((len(tube[0]), COLUMNS)), placed(tube, wrist, axes)
    marks[:, PLACE : PLACE + 3], marks[:, NAIL + 1] = tube[0] * (1, -1, 1), -9
    return Surface(vertices, triangles, vertex_normals(vertices, triangles), marks)
