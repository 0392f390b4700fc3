"""What `test_extension.py` runs in a bare bpy: install the zip, track, disable, enable and upgrade.

python new_user.py ZIP NEWER_ZIP CLIP RESULT.json
"""

import importlib.util
import json
import os
import sys
import traceback
from pathlib import Path

import bpy

MODULE = "bl_ext.user_default.handtake"
HEAVY = {"numba", "llvmlite", "scipy", "cv2", "av", "handtake"}


def main(archive, newer, clip):
    seen = {"had": sorted(name for name in HEAVY if importlib.util.find_spec(name))}
    before, path = set(sys.modules), list(sys.path)
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    seen["loaded by enabling"] = sorted((set(sys.modules) - before) & {*HEAVY, "numpy"})
    seen["paths added"] = [entry for entry in sys.path if entry not in path and ".local" not in entry]
    folder = Path(sys.modules[MODULE].__file__).parent

    scene = bpy.context.scene
    scene.render.fps, scene.handtake.footage = 30, clip
    bpy.ops.handtake.track()
    seen["loaded by tracking"] = sorted(set(sys.modules) & HEAVY)
    seen["written in the extension"] = [str(file) for file in folder.rglob("*.nb[ic]")]
    del os.environ["HANDTAKE_MODELS"]
    os.environ["XDG_DATA_HOME"] = os.environ["BLENDER_USER_RESOURCES"]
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
    armature, seen["tips"] = bpy.context.scene.handtake.take.targets["right"].armature, []
    for frame in range(1, 31):
        scene.frame_set(frame)
        seen["tips"].append(list(armature.matrix_world @ armature.pose.bones["index_tip.R"].head))
    return seen


if __name__ == "__main__":
    try:
        Path(sys.argv[4]).write_text(json.dumps(main(*sys.argv[1:4])))
    except Exception:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
