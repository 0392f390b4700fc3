"""Opening a user's file in place of the one that is open. Scripts in it are never run."""

import shutil
from pathlib import Path

import bpy

from ..errors import Problem


def open_file(path: str, scratch: Path, fps: float = 30.0) -> None:
    """`fps` is for a format that has no rate of its own."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    suffix, render = Path(path).suffix.lower(), bpy.context.scene.render
    render.fps, bpy.context.scene.frame_start = max(1, round(fps)), 0
    try:
        if suffix == ".blend":
            bpy.ops.wm.open_mainfile(filepath=path, load_ui=False, use_scripts=False)
            bpy.ops.file.make_paths_absolute()
        elif suffix == ".fbx":
            bpy.ops.import_scene.fbx(filepath=path, anim_offset=0)
        elif suffix in (".obj", ".ply", ".stl"):
            getattr(bpy.ops.wm, f"{suffix[1:]}_import")(filepath=path)
        else:
            named = shutil.copy(path, str(scratch / "rig.glb")) if suffix == ".vrm" else path
            bpy.ops.import_scene.gltf(filepath=named, disable_bone_shape=True)
    except RuntimeError as error:
        cause = next((line for line in reversed(str(error).splitlines()) if "Error" in line), str(error)).strip()
        raise Problem(f"{path} cannot be read by Blender ({cause}). Export it again.") from error
