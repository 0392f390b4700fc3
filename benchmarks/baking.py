"""How long it takes to bake 10,000 frames of two hands, beside Blender's own way of setting keys one by one.

python benchmarks/baking.py
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import bpy
import numpy as np

import handtake_blender
from handtake import Take
from handtake.model.hand import default_hand
from handtake.synth.performance import CAMERA, demo_poses
from handtake.take.motion import Motion
from handtake_blender.scene import takes
from handtake_blender.worker.staging import staging
from reference import header, row

FRAMES, PEER_FRAMES = 10_000, 200


def long_take() -> Take:
    body, frames = default_hand("right"), np.arange(FRAMES)
    parameters = np.array([pose.x[: body.size + 1] for pose in demo_poses()])
    motion = Motion(body, parameters[frames % len(parameters)], np.ones(FRAMES))
    take = Take(frames, frames / 30, 30.0, CAMERA, {"right": motion})
    take.bodies.update(take.cleaned(mirror=True).bodies)
    return take


def key_by_key(armatures: list[bpy.types.Object]) -> float:
    """Seconds for all the frames, scaled up from a few."""
    began = time.perf_counter()
    for armature in armatures:
        armature.animation_data_clear()
        for frame in range(PEER_FRAMES):
            for bone in armature.pose.bones:
                if bone.bone.use_deform:
                    bone.keyframe_insert("rotation_quaternion", frame=frame)
    return (time.perf_counter() - began) * FRAMES / PEER_FRAMES


def main() -> None:
    handtake_blender.register()
    take, bake, seconds = long_take(), takes.bake, {}

    def timed(*arguments: object) -> int:
        began = time.perf_counter()
        kept = bake(*arguments)  # type: ignore[arg-type]
        seconds["writing"] = time.perf_counter() - began
        return kept

    takes.bake = timed  # type: ignore[assignment]
    staging(take.cleaned(frames=slice(10)))  # loads the kernels
    began = time.perf_counter()
    staging(take)
    seconds["working out"] = time.perf_counter() - began
    with tempfile.TemporaryDirectory() as folder:
        take.save(Path(folder, "long.take"))
        began = time.perf_counter()
        bpy.ops.handtake.import_take(filepath=str(Path(folder, "long.take")))
        whole = time.perf_counter() - began
    peer = key_by_key([target.armature for target in bpy.context.scene.handtake.take.targets])
    header("Working out the keys, s", "Writing them, s", "Times as fast as `keyframe_insert`", "All of Import Take, s")
    row(seconds["working out"], seconds["writing"], peer / sum(seconds.values()), whole)


if __name__ == "__main__":
    main()
    sys.stdout.flush()
    os._exit(0)  # the bpy module can hang as Python shuts down
