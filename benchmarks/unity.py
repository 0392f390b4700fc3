"""What goes to Unity, read by programs that are not Blender: FBX by ufbx, and glTF by Khronos's validator.

npm install gltf-validator; python benchmarks/unity.py
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import handtake
from handtake.numeric.arrays import Array
from handtake.retarget.standin import humanoid_name
from reference import FOOTAGE, SHARED, header, row

_READ = """import json, os, sys, ufbx
scene, times = ufbx.load_file(sys.argv[1]), json.loads(sys.argv[2])
def parts(t):
    return [[v.x, v.y, v.z] for v in (t.translation, t.scale)] + [[getattr(t.rotation, axis) for axis in "xyzw"]]
def poses(node):
    return map(parts, [node.local_transform, *(node.evaluate_transform(scene.anim, t) for t in times)])
kept = [(node, node.parent) for node in scene.nodes]
nodes = {node.name: [parent.name, *poses(node)] for node, parent in kept if parent}
facts = scene.settings.unit_meters, scene.settings.frames_per_second, scene.anim.time_end - scene.anim.time_begin
clusters = [(cluster, cluster.bone_node) for cluster in scene.skin_clusters]
print(json.dumps([nodes, [bone.name for cluster, bone in clusters if cluster.num_weights], *facts]), flush=True)
os._exit(0)"""
_VALIDATE = """require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(process.argv[1])))
.then(report => console.log(JSON.stringify(report.issues)))"""


def read_fbx(path: Path, times: Sequence[float] | Array) -> dict[str, Any]:
    """Each node has its parent, its own turn and scale and its place as it is stored, and its path through `times`."""
    printed = subprocess.check_output([sys.executable, "-c", _READ, path, json.dumps(list(map(float, times)))])
    stored, weighted, metres, fps, seconds = json.loads(printed)

    def matrices(name: str) -> Array:
        parent, *poses = stored[name]
        own = np.tile(np.eye(4), (len(poses), 1, 1))
        places, scales, turns = map(np.array, zip(*poses, strict=True))
        own[:, :3, 3], own[:, :3, :3] = places, Rotation.from_quat(turns).as_matrix() * scales[:, None]
        return matrices(parent) @ own if parent else own

    nodes = {}
    for name, (parent, (_, scale, turn), *_) in stored.items():
        places = matrices(name)[:, :3, 3]
        nodes[name] = {"parent": parent, "scale": scale, "turn": turn, "place": places[0], "path": places[1:]}
    return {"nodes": nodes, "weighted": set(weighted), "metres": metres, "fps": fps, "seconds": seconds}


def main(folder: Path) -> None:
    header("Take", "FBX: worst joint or prop, mm", "glTF errors", "The same on each of three characters")
    for clip, props in (("crossing", {}), ("ball", {"ball": "sphere:0.0285"})):
        take = handtake.track(FOOTAGE / clip, props=props)
        take.save(folder / "a.fbx")
        nodes, worst, errors = read_fbx(folder / "a.fbx", take.times)["nodes"], 0.0, []
        for name, motion in take.bodies.items():
            own = (
                [humanoid_name(joint, name) for joint in motion.joint_names] if name in take.hands else [f"prop_{name}"]
            )
            found = np.stack([nodes[node]["path"] for node in own], axis=1) * (1, -1, -1)
            worst = max(worst, np.nanmax(np.linalg.norm(found - motion.joints, axis=-1)))
        for rig in (None, "unreal-names.glb", "mixamo-names.vrm", "rigify-deform.glb"):
            handtake.Character(SHARED / "rigs" / rig).export(take, folder / "a.glb") if rig else take.save(
                folder / "a.glb"
            )
            errors.append(
                json.loads(subprocess.check_output(["node", "-e", _VALIDATE, os.fspath(folder / "a.glb")]))["numErrors"]
            )
        row(clip, f"{1000 * worst:.3f}", errors[0], ", ".join(map(str, errors[1:])))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
