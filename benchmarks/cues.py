"""The method `contour` on eight rendered views of two touching hands of known shape, with cues left out.

python benchmarks/cues.py [FOLDER]

The renders are kept in FOLDER, if one is given. It needs Blender's bpy module, to read the rig.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import handtake
from acts import performed
from godot import RIG, godot_hand
from handtake.geometry.camera import Camera
from handtake.geometry.rotation import unit
from handtake.model.anatomy import JOINT_PARENTS, SIDES
from handtake.model.markings import mesh_markings
from handtake.numeric.arrays import Array
from handtake.rigging.files import bind_file
from handtake.synth.limbs import Limb
from handtake.synth.look import Look
from handtake.terms.cones import ConeCollisions
from handtake.terms.flow import Flow
from handtake.terms.hand_collision import HandCollisions
from handtake.terms.salient import Nails
from handtake.tracking.methods.registry import METHODS
from reference import header, row
from studio import film, ring

ACTS = ("interlacing", "clasping")
CAMERA = Camera(800, 600, 900.0, 900.0, 399.5, 299.5)
_COLLISIONS = ConeCollisions, HandCollisions
ROWS: dict[str, tuple[str, tuple[type, ...]]] = {
    "`contour`: edges": ("contour", (*_COLLISIONS, Flow, Nails)),
    "edges, collisions": ("contour", (Flow, Nails)),
    "edges, collisions, flow": ("contour", (Nails,)),
    "edges, collisions, flow, nails": ("contour", ()),
    "`anisotropic`": ("anisotropic", ()),
    "`isotropic`": ("isotropic", ()),
    "`auto`": ("auto", ()),
}


def filmed(act: str, folder: Path) -> Array:
    """(2, F, 21, 3) true joints. The folder is filled if it is not there."""
    frames, hand = list(performed(act)), godot_hand()
    if not folder.exists():
        marks = mesh_markings(hand.vertices, hand.triangles, hand.joints)
        limbs = ([Limb.of_mesh(*skin, joints, marks) for joints, skin in frame.values()] for frame in frames)
        film(folder, CAMERA, ring(8), ((hands, []) for hands in limbs), Look.toned(0.35))
    return np.array([[frame[side][0] for frame in frames] for side in SIDES])


def errors(take: handtake.Take, truth: Array) -> tuple[Array, Array]:
    """Of each joint in millimetres, and of each bone's direction in degrees. NaN where a hand was not found."""
    found = np.array([take.bodies[side].joints if side in take.bodies else truth[0] * np.nan for side in SIDES])
    ours, theirs = (unit(joints[:, :, 1:] - joints[:, :, JOINT_PARENTS[1:]]) for joints in (found, truth))
    return np.linalg.norm(found - truth, axis=-1) * 1000, np.degrees(np.arccos((ours * theirs).sum(-1).clip(-1, 1)))


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    rig = bind_file(RIG, {})
    header("Act", "Method and cues", "`found`", "Joints, mm", "Deviation", "Worst", "Bones, degrees", "Deviation")
    for act in ACTS:
        truth = filmed(act, folder / act)
        for label, (method, omitted) in ROWS.items():
            with patch.dict(METHODS, {method: replace(METHODS[method], omitted=omitted)}):
                take = handtake.track(handtake.open_clip(folder / act, calibration_unit=0.001), method=method, rig=rig)
            joints, bones = errors(take, truth)
            figures = np.nanmean(joints), np.nanstd(joints), np.nanmax(joints), np.nanmean(bones), np.nanstd(bones)
            row(act, label, float(np.isfinite(joints).mean()), *map(float, figures))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
