"""The method `contour` on eight rendered views of two touching hands of known shape, and of a ball between them.

python benchmarks/cues.py [FOLDER]

The renders are kept in FOLDER, if one is given. It needs Blender's bpy module, to read the rig.
"""

import sys
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from trimesh import creation

import handtake
from acts import holding_a_ball, performed
from godot import RIG, godot_hand
from handtake.geometry.camera import Camera
from handtake.geometry.rotation import unit
from handtake.model.anatomy import JOINT_PARENTS, SIDES
from handtake.model.markings import mesh_markings
from handtake.numeric.arrays import Array
from handtake.rigging.files import bind_file
from handtake.synth.limbs import Limb
from handtake.synth.look import Look
from handtake.synth.solids import Solid
from handtake.terms.cones import ConeCollisions
from handtake.terms.flow import Flow
from handtake.terms.hand_collision import HandCollisions
from handtake.terms.salient import Nails
from handtake.tracking.methods.registry import METHODS
from reference import header, most_starts, row
from studio import film, ring

ACTS = ("interlacing", "clasping")
CAMERA = Camera(800, 600, 900.0, 900.0, 399.5, 299.5)
FRAMES = slice(0, 90, 2)
_BALL_M = 0.035
_COLLISIONS = ConeCollisions, HandCollisions
ROWS: dict[str, tuple[str, tuple[type, ...]]] = {
    "`contour`: edges": ("contour", (*_COLLISIONS, Flow, Nails)),
    "edges, collisions, flow, nails": ("contour", ()),
    "`anisotropic`": ("anisotropic", ()),
    "`isotropic`": ("isotropic", ()),
    "`auto`": ("auto", ()),
}


def filmed(act: str, folder: Path) -> Array:
    """(2, F, 21, 3) true joints. The folder is filled if it is not there."""
    return _filmed([(frame, []) for frame in performed(act)], folder, 8)


def _filmed(frames: Sequence[tuple[dict[str, tuple[Array, Solid]], list]], folder: Path, cameras: int) -> Array:
    if not folder.exists():
        hand = godot_hand()
        marks = mesh_markings(hand.vertices, hand.triangles, hand.joints)
        stages = (([Limb.of_mesh(*skin, at, marks) for at, skin in hands.values()], things) for hands, things in frames)
        film(folder, CAMERA, ring(cameras), stages, Look.toned(0.35))
    return np.array([[hands[side][0] for hands, _ in frames] for side in SIDES])


def with_a_ball(folder: Path, method: str, frames: int = 30, cameras: int = 8) -> dict[str, float]:
    """The errors of the joints and of the ball in millimetres, and the most that any body is started."""
    hands, centres = zip(*holding_a_ball(_BALL_M, frames), strict=True)
    ball = creation.icosphere(3, _BALL_M)
    solids = [[((ball.vertices + centre, np.array(ball.faces, np.int32)), (70, 170, 60))] for centre in centres]
    truth = _filmed(list(zip(hands, solids, strict=True)), folder, cameras)
    clip = handtake.open_clip(folder, calibration_unit=0.001)
    take = handtake.track(clip, method=method, rig=RIG, props={"ball": f"sphere:{_BALL_M}"})
    misses = np.linalg.norm(take.bodies["ball"].joints[:, 0] - centres, axis=1) * 1000
    found = {"joints": float(errors(take, truth)[0].mean()), "ball": float(misses.mean()), "worst": float(misses.max())}
    return found | {"starts": most_starts(take)}


def errors(take: handtake.Take, truth: Array) -> tuple[Array, Array]:
    """Of each joint in millimetres, and of each bone's direction in degrees. NaN where a hand was not found."""
    found = np.array([take.bodies[side].joints if side in take.bodies else truth[0] * np.nan for side in SIDES])
    ours, theirs = (unit(joints[:, :, 1:] - joints[:, :, JOINT_PARENTS[1:]]) for joints in (found, truth))
    return np.linalg.norm(found - truth, axis=-1) * 1000, np.degrees(np.arccos((ours * theirs).sum(-1).clip(-1, 1)))


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    rig = bind_file(RIG, {})
    header("Act", "Method and cues", "`found`", "Joints, mm", "Deviation", "Worst", "Bones, degrees", "Starts")
    for act in ACTS:
        truth = filmed(act, folder / act)
        for label, (method, omitted) in ROWS.items():
            with patch.dict(METHODS, {method: replace(METHODS[method], omitted=omitted)}):
                clip = handtake.open_clip(folder / act, calibration_unit=0.001)
                take = handtake.track(clip, method=method, rig=rig, frames=FRAMES)
            joints, bones = errors(take, truth[:, FRAMES])
            figures = np.nanmean(joints), np.nanstd(joints), np.nanmax(joints), np.nanmean(bones)
            row(act, label, float(np.isfinite(joints).mean()), *map(float, figures), most_starts(take) or "")
    header("Method", "Joints, mm", "Ball, mm", "Its worst", "Starts")
    for method in ("contour", "anisotropic", "auto"):
        row(f"`{method}`", *(value or "" for value in with_a_ball(folder / "ball", method).values()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
