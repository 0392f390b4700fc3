"""Reading poses back from Blender."""

import time

import numpy as np
import pytest

from handtake.retarget.standin import humanoid_name
from helpers import made_up_take

bpy = pytest.importorskip("bpy")

UPRIGHT = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


def go_to(seconds, start=0):
    scene = bpy.context.scene
    frame = round(start + seconds * scene.render.fps / scene.render.fps_base, 3)
    scene.frame_set(int(frame // 1), subframe=frame % 1)


def heads(armature, names):
    """In the camera's axes."""
    return np.array([armature.matrix_world @ armature.pose.bones[name].head for name in names]) @ UPRIGHT


def bone_heads(side, names):
    stand_in = "performer" in bpy.data.objects
    names = [humanoid_name(name, side) if stand_in else f"{name}.{side[0].upper()}" for name in names]
    armatures = [thing for thing in bpy.data.objects if thing.type == "ARMATURE" and names[0] in thing.pose.bones]
    return heads(next(thing for thing in armatures if not thing.hide_viewport), names)


def worst_bone_error(take, zero=0.0, start=0, units=1.0):
    """In metres. The take's time `zero` is on the scene's frame `start`."""
    errors = []
    for row, seconds in enumerate(take.times):
        go_to(seconds - zero, start)
        for side, motion in take.bodies.items():
            if motion.present[row]:
                found = bone_heads(side, motion.joint_names) / units
                errors.append(np.linalg.norm(found - motion.joints[row], axis=1).max())
    return max(errors)


def imported(take, folder):
    take.save(folder / "prise é.take")
    assert bpy.ops.handtake.import_take(filepath=str(folder / "prise é.take")) == {"FINISHED"}
    return bpy.context.scene.handtake.take


def wait(job, until=lambda ended, hands: ended):
    deadline = time.monotonic() + 200
    while not until(*job.poll()):
        assert time.monotonic() < deadline
        time.sleep(0.005)


def curves_of(thing):
    """Of its active action, or else of its top strip."""
    from handtake_blender.scene.curves import Curves, curves_in

    animation = thing.animation_data
    if animation.action:
        return Curves(thing, animation.action).all
    return curves_in(animation.nla_tracks[-1].strips[0].action)


def add_body():
    from handtake_blender.scene import armatures
    from handtake_blender.worker.characters import stand_in

    builds = stand_in(made_up_take()).builds
    body = armatures.add_armature("body", [builds["right"]], bpy.context.scene.collection)
    armatures.add_skin("a right skin", builds["right"], body, bpy.context.scene.collection)
    armatures.add_skin("left skin", builds["left"], body, bpy.context.scene.collection)
    return body
