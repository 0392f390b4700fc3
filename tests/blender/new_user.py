"""What `test_extension.py` runs in a bare bpy: install the zip, track, export, disable, enable and upgrade.

python new_user.py ARGUMENTS_AS_JSON RESULT.json
"""

import importlib.util
import json
import os
import subprocess
import sys
import traceback
from pathlib import Path

import bpy

MODULE = "bl_ext.user_default.handtake"
HEAVY = {"numba", "llvmlite", "scipy", "cv2", "av", "handtake"}

OPEN = """import sys, handtake
print([sum(bool(f.depth.any() or f.color.any()) for f in handtake.open_clip(path)) for path in sys.argv[1:]])"""


def tips(scene, count):
    armature, found = scene.handtake.take.targets["right"].armature, []
    for frame in range(1, count + 1):
        scene.frame_set(frame)
        found.append(list(armature.matrix_world @ armature.pose.bones["index_tip.R"].head))
    return found


def main(archive, newer, clip, video, focal, formats, fbx):
    seen = {"had": sorted(name for name in HEAVY if importlib.util.find_spec(name))}
    before, path = set(sys.modules), list(sys.path)
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    seen["loaded by enabling"] = sorted((set(sys.modules) - before) & {*HEAVY, "numpy"})
    seen["paths added"] = [entry for entry in sys.path if entry not in path and ".local" not in entry]
    folder = Path(sys.modules[MODULE].__file__).parent

    scene = bpy.context.scene
    scene.render.fps, scene.handtake.footage = 30, clip
    bpy.ops.handtake.track()
    bpy.ops.handtake.export(filepath=fbx)
    del os.environ["HANDTAKE_MODELS"]
    os.environ["XDG_DATA_HOME"] = os.environ["LOCALAPPDATA"] = os.environ["BLENDER_USER_RESOURCES"]
    scene.handtake.footage, scene.handtake.focal = video, (focal, focal)
    bpy.ops.handtake.track()
    seen["tips from the video"] = tips(scene, 12)
    scene.handtake.active = 0
    workers = sys.modules[f"{MODULE}.python.handtake_blender.jobs"]._environment()
    opened = subprocess.check_output([sys.executable, "-P", "-W", "ignore", "-c", OPEN, *formats], env=workers)
    seen["frames of each format"] = json.loads(opened)
    seen["loaded by tracking"] = sorted(set(sys.modules) & HEAVY)
    seen["written in the extension"] = [str(file) for file in folder.rglob("*.nb[ic]")]
    models = sys.modules[f"{MODULE}.python.handtake_blender.models"].found()
    seen["misses its models"] = not (models and folder in models.parents)

    bpy.ops.preferences.addon_disable(module=MODULE)
    handlers = [
        handler
        for name in dir(bpy.app.handlers)
        if isinstance(kind := getattr(bpy.app.handlers, name), list)
        for handler in kind
    ]
    seen["left behind"] = [str(handler) for handler in handlers if handler.__module__.startswith(MODULE)]
    seen["left behind"] += [name for name in dir(bpy.types) if name.startswith("HANDTAKE")]
    properties = [*bpy.types.Scene.bl_rna.properties, *bpy.types.Object.bl_rna.properties]
    seen["left behind"] += [kept.identifier for kept in properties if "handtake" in kept.identifier]
    bpy.ops.preferences.addon_enable(module=MODULE)

    bpy.ops.extensions.package_install_files(filepath=newer, repo="user_default", enable_on_install=True)
    seen["label after upgrading"] = bpy.types.HANDTAKE_PT_track.bl_label
    seen["tips"] = tips(scene, 30)
    return seen


if __name__ == "__main__":
    try:
        Path(sys.argv[2]).write_text(json.dumps(main(**json.loads(sys.argv[1]))))
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
