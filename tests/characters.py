"""Made-up characters, as the core's `Rig`, and takes to put on them."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from handtake import Take
from handtake.geometry.mesh import surface_points
from handtake.geometry.rigid import carried, rigid
from handtake.model.hand import default_hand
from handtake.retarget.character import limbs_of
from handtake.retarget.choices import Choices
from handtake.retarget.controls import Control, Posed
from handtake.retarget.run import matched, retarget
from handtake.retarget.standin import StandIn
from handtake.rigging.rotations import matrices_of
from handtake.synth.performance import CAMERA
from handtake.take.motion import Motion


def take_of(fps=30.0, **poses):
    """Each keyword is a side, with a list of poses."""
    bodies = {}
    for side, own in poses.items():
        body = own[0].body.shaped(own[0].x[own[0].body.shape])
        bodies[side] = Motion(body, np.array([pose.x[: body.size + 1] for pose in own]), np.ones(len(own)))
    return Take(np.arange(len(own)), np.arange(len(own)) / fps, fps, CAMERA, bodies)


def character(**shape):
    """A body with two skinned hands, whose proportions differ from ours by the modes in `shape`."""
    bodies = {side: default_hand(side) for side in ("left", "right")}
    bodies = {side: body.shaped(np.array([shape.get(m, 0.0) for m in body.modes])) for side, body in bodies.items()}
    left, right = (build.rig for build in StandIn(bodies).builds.values())
    skin = {
        name: np.vstack([getattr(left, name), getattr(right, name)])
        for name in ("vertices", "skin_bones", "skin_weights")
    }
    return replace(left, **skin, triangles=np.vstack([left.triangles, right.triangles + len(left.vertices)]))


def scrambled(rig, rng, scale=1.0):
    """The same character with any roll and axes to its bones, in another unit, and turned about the upright."""
    move = rigid(scale * Rotation.from_euler("z", rng.uniform(0, 6)).as_matrix(), rng.normal(0, scale, 3))
    rolls = rigid(Rotation.random(len(rig.bones), random_state=1).as_matrix(), np.zeros((len(rig.bones), 3)))
    modes = rng.choice(["QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE"], len(rig.bones)).tolist()
    return replace(rig, rest=move @ rig.rest @ rolls, vertices=carried(move, rig.vertices), rotation_modes=modes)


def at_rest(rig, driven):
    """A plain skeleton with no animation."""
    carriers = {bone: max((b for b in driven if b != bone and rig.lineage[bone, b]), default=-1) for bone in driven}
    controls = {bone: Control(bone, carrier, np.eye(4)[None], np.eye(3)) for bone, carrier in carriers.items()}
    return Posed(rig, controls, {-1: np.eye(4)[None]} | dict(enumerate(rig.rest[:, None])))


class Played:
    """A take on a rig, posed by the keys alone, as Blender would."""

    def __init__(self, take, rig, chosen=None, **choices):
        take, self.limbs = matched(take, limbs_of(rig, chosen or {}))
        posed = {side: at_rest(rig, limb.driven) for side, limb in self.limbs.items()}
        self.rig, self.found = rig, retarget(take, self.limbs, posed, Choices(**choices))
        self.channels = [channel for own in self.found.channels.values() for channel in own]
        bases = np.tile(np.eye(4), (len(rig.bones), len(take.times), 1, 1))
        for channel in self.channels:
            bone = rig.bones.index(channel.bone)
            values = channel.at(take.times)
            if channel.property == "location":
                bases[bone, :, :3, 3] = values
            else:
                bases[bone, :, :3, :3] = matrices_of(values, rig.rotation_modes[bone])
        self.moves = rig.rest[:, None] @ bases @ np.linalg.inv(rig.rest)[:, None]
        for bone, parent in enumerate(rig.parents):
            self.moves[bone] = self.moves[parent] @ self.moves[bone] if parent >= 0 else self.moves[bone]

    def head(self, name):
        bone = self.rig.bones.index(name)
        return carried(self.moves[bone], self.rig.heads[bone])

    def skin(self, name, row):
        """Points on the part of the skin that a bone moves most."""
        rig = self.rig
        vertices = (rig.skin_weights[..., None] * carried(self.moves[rig.skin_bones, row], rig.vertices[:, None])).sum(
            1
        )
        return surface_points(
            vertices, rig.triangles[(rig.skin_bones[rig.triangles, 0] == rig.bones.index(name)).any(1)], 3000
        )[0]

    def gap(self, first, second, row=0):
        return KDTree(self.skin(first, row)).query(self.skin(second, row))[0].min()
