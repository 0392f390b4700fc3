"""Reading the user's changes to a take's hands back into the take."""

from collections.abc import Mapping

import numpy as np

from handtake.geometry.rigid import carried
from handtake.geometry.rotation import align
from handtake.model.anatomy import PALM
from handtake.numeric.arrays import Array
from handtake.rigging.keys import joints_of
from handtake.rigging.own import own_rig
from handtake.take.corrections import corrected
from handtake.take.take import Take

from ..messages import HandKeys, SceneDescription
from .baking import bound_rigs
from .staging import stage_from_world


def with_edits(take: Take, scene: SceneDescription, edited: Mapping[str, HandKeys]) -> Take:
    """`take` has been cleaned up as it was for baking."""
    rigs = bound_rigs(scene) if edited else {}
    world_from_stage = np.linalg.inv(stage_from_world(scene.units) @ take.upright_from_world)
    for side in edited.keys() & take.hands.keys():
        keys, motion = edited[side], take.hands[side]
        binding = rigs[side][1] if side in rigs else own_rig(motion.body, side, np.diag([*[scene.units] * 3, 1.0]))[0]
        rows = range(len(keys.times))
        joints = np.array([joints_of(binding, {name: own[row] for name, own in keys.bones.items()}) for row in rows])
        columns = [np.interp(take.times, keys.times, column) for column in joints.reshape(len(joints), -1).T]
        joints = carried(world_from_stage, np.column_stack(columns).reshape(motion.joints.shape))
        if binding.attached or (side in rigs and scene.cleanup and scene.cleanup["motion"] == "fingers"):
            for row in np.flatnonzero(motion.present):
                joints[row] = on_palm(joints[row], motion.joints[row, PALM])
        take = corrected(take, side, joints)
    return take


def on_palm(joints: Array, palm: Array) -> Array:
    """A hand that is held in place says only how its fingers are, so it is put where the take has the palm."""
    joints = joints * np.linalg.norm(palm - palm.mean(0)) / np.linalg.norm(joints[PALM] - joints[PALM].mean(0))
    rotation, shift = align(joints[PALM], palm)
    return joints @ rotation.T + shift
