"""Writing a take through Blender's own exporters. This replaces the open file, so `export` runs it apart.

python -m handtake_blender.writers TAKE OUT
"""

import os
import sys
import traceback
from pathlib import Path

import bpy

from handtake.arrays import Array
from handtake.take.take import Take
from handtake_blender.scene import add_hands, add_studio, add_y_up_skeleton, set_timeline


def write_here(take: Take, path: Path) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    writer = {".blend": _blend, ".fbx": _fbx, ".glb": _glb, ".bvh": _bvh}[path.suffix.lower()]
    writer(take, set_timeline(take), str(path))


def _blend(take: Take, frames: Array, path: str) -> None:
    add_hands(take, frames, hiding=True)
    add_studio(take, frames)
    bpy.ops.wm.save_as_mainfile(filepath=path, copy=True, compress=True)


def _fbx(take: Take, frames: Array, path: str) -> None:
    """The exporter's defaults would scale by 100, add a bone to each end, and drop keys."""
    add_hands(take, frames, hiding=False)
    bpy.ops.export_scene.fbx(
        filepath=path,
        apply_scale_options="FBX_SCALE_UNITS",
        add_leaf_bones=False,
        mesh_smooth_type="FACE",
        bake_anim_use_nla_strips=False,
        bake_anim_use_all_actions=False,
        bake_anim_simplify_factor=0.0,
    )


def _glb(take: Take, frames: Array, path: str) -> None:
    """The exporter's times are wrong at a rate such as 29.97, so it is given keys on a clock of whole frames."""
    render = bpy.context.scene.render
    frames, render.fps_base = frames * render.fps_base, 1.0
    add_hands(take, frames, hiding=False)
    bpy.ops.export_scene.gltf(filepath=path, export_animation_mode="ACTIVE_ACTIONS", export_force_sampling=False)


def _bvh(take: Take, frames: Array, path: str) -> None:
    add_y_up_skeleton(take, frames)
    scene = bpy.context.scene
    bpy.ops.export_anim.bvh(filepath=path, frame_start=scene.frame_start, frame_end=scene.frame_end, rotate_mode="ZXY")


def main() -> None:
    """The bpy module can hang as Python shuts down, so the process ends without doing that."""
    try:
        write_here(Take.load(sys.argv[1]), Path(sys.argv[2]))
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
        os._exit(1)
    os._exit(0)


if __name__ == "__main__":
    main()
