"""Retargeting, measured in Blender on what it wrote: how the bones point, and whether a pinch closes.

python benchmarks/retargeting.py [FOLDER for pictures]
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import bpy
import cv2
import numpy as np
import trimesh
from scipy.spatial import KDTree

import handtake
from handtake.geometry.camera import Camera
from handtake.geometry.mesh import face_normals
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import cross, frame_along, unit
from handtake.model.anatomy import DIGITS, FINGERS, JOINTS
from handtake.model.hand import default_hand
from handtake.model.natural import named_angles
from handtake.numeric.arrays import Array
from handtake.synth.performance import CAMERA, PALM_TO_CAMERA
from handtake.take.motion import Motion
from reference import FOOTAGE, SHARED, header, row

POSES = ("open", "relaxed", "fist", "point", "pinch")
_KNUCKLE = 0.088  # metres from the wrist, at human scale


def posing() -> handtake.Take:
    """A right hand in each of `POSES`."""
    body = default_hand("right")
    body = body.shaped(np.zeros(len(body.modes)))
    rows = np.array([[0, 0.09, 0.45, *PALM_TO_CAMERA, *named_angles(body.skeleton, name), 0] for name in POSES])
    frames = np.arange(len(rows))
    return handtake.Take(frames, frames / 30, 30.0, CAMERA, {"right": Motion(body, rows, np.ones(len(rows)))})


def generate_rigify() -> Any:
    """The control rig of Rigify's human, without its face. It has no skin."""
    bpy.ops.preferences.addon_enable(module="rigify")
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.object.mode_set(mode="EDIT")
    bones = bpy.context.active_object.data.edit_bones
    for bone in [*bones["face"].children_recursive, bones["face"]]:
        bones.remove(bone)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.pose.rigify_generate()
    bpy.ops.object.mode_set(mode="OBJECT")
    return bpy.context.active_object


class Played:
    """A hand of the character in the file that is open, at the scene's frame."""

    def __init__(self, bones: Mapping[str, str], side: str) -> None:
        self.names = {place[:-2]: bone for place, bone in bones.items() if bone and place[-1] == side[0].upper()}
        armatures = [thing for thing in bpy.data.objects if thing.type == "ARMATURE"]
        self.armature = next(a for a in armatures if set(self.names.values()) <= set(a.pose.bones.keys()))
        self.skins = [
            thing for thing in bpy.data.objects if thing.type == "MESH" and thing.find_armature() == self.armature
        ]

    def at(self, take: handtake.Take, row: int) -> "Played":
        scene = bpy.context.scene
        frame = scene.frame_start + (take.times[row] - take.times[0]) * scene.render.fps / scene.render.fps_base
        scene.frame_set(int(frame + 1e-4), subframe=max(frame - int(frame + 1e-4), 0))
        return self

    def head(self, place: str) -> Array:
        return np.array(self.armature.matrix_world @ self.armature.pose.bones[self.names[place]].head)

    @property
    def metre(self) -> float:
        return float(np.linalg.norm(self.head("index_proximal") - self.head("wrist")) / _KNUCKLE)

    def skin(self) -> tuple[Array, Array]:
        seen = self.skins[0].evaluated_get(bpy.context.evaluated_depsgraph_get())
        vertices = np.array([seen.matrix_world @ vertex.co for vertex in seen.data.vertices])
        return vertices, np.array([face.vertices for face in seen.data.loop_triangles], np.int32)

    def end(self, digit: str) -> Array:
        """Points on the skin of a digit's last bone and all beyond it, or without a skin, that bone's tail."""
        bone = self.armature.pose.bones[self.names[f"{digit}_distal"]]
        if not self.skins:
            return np.array([self.armature.matrix_world @ bone.tail])
        names = {bone.name, *(child.name for child in bone.children_recursive)}
        groups = {
            g.index for g in self.skins[0].vertex_groups if g.name in names or (digit in g.name and "tip" in g.name)
        }
        own = np.array(
            [sum(g.weight for g in v.groups if g.group in groups) > 0.5 for v in self.skins[0].data.vertices]
        )
        vertices, triangles = self.skin()
        return trimesh.Trimesh(vertices, triangles[own[triangles].any(1)], process=False).sample(4000)

    def pinch(self) -> float:
        """Metres between the thumb and the index finger, at human scale."""
        return float(KDTree(self.end("thumb")).query(self.end("index"))[0].min()) / self.metre

    def errors(self, joints: Array) -> Array:
        """Degrees between each bone and the performer's, in the palm's frame."""
        theirs = {place: self.head(place) for place in self.names}
        for digit in (digit for digit in DIGITS if f"{digit}_distal" in theirs):
            points = self.end(digit)
            reach = np.linalg.norm(points - theirs[f"{digit}_distal"], axis=1)
            theirs[f"{digit}_tip"] = points[reach >= 0.93 * reach.max()].mean(0)
        ways = []
        for hand in (theirs, dict(zip(JOINTS, joints, strict=True))):
            knuckles = np.array([hand[f"{f}_proximal"] for f in FINGERS if f"{f}_proximal" in theirs]) - hand["wrist"]
            axes = frame_along(knuckles.mean(0), cross(knuckles[-1] - knuckles[0], knuckles.mean(0)))
            bones = [(a, JOINTS[k + 1]) for k, a in enumerate(JOINTS[:-1]) if k % 4 and a in theirs]
            ways.append(unit(np.array([hand[b] - hand[a] for a, b in bones])) @ axes)
        return np.degrees(np.arccos((ways[0] * ways[1]).sum(1).clip(-1, 1)))

    def bend_errors(self, joints: Array) -> Array:
        """Degrees between the bends at the fingers' middle joints, and at their last ones, and the performer's."""
        errors = []
        for finger in (finger for finger in FINGERS if f"{finger}_distal" in self.names):
            first, last = JOINTS.index(f"{finger}_proximal"), self.armature.pose.bones[self.names[f"{finger}_distal"]]
            chain = [self.head(place) for place in JOINTS[first : first + 3]]
            along = last.bone.matrix_local.to_3x3().inverted() @ (last.bone.head_local - last.parent.bone.head_local)
            chain.append(chain[-1] + np.array((self.armature.matrix_world @ last.matrix).to_3x3() @ along))
            ways = [unit(np.diff(points, axis=0)) for points in (np.array(chain), joints[first : first + 4])]
            bends = [np.arccos((own[1:] * own[:-1]).sum(1).clip(-1, 1)) for own in ways]
            errors += np.degrees(np.abs(bends[0] - bends[1])).tolist()
        return np.array(errors)

    def picture(self) -> Array:
        """From the thumb's side of the palm."""
        along = self.head("index_proximal") - self.head("wrist")
        across = self.head("ring_proximal") - self.head("index_proximal")
        palm = cross(along, across) * np.sign(cross(along, across) @ (self.head("thumb_proximal") - self.head("wrist")))
        axes = frame_along(-along, unit(across) + 0.25 * unit(palm))
        camera = Camera(240, 260, 620.0, 620.0, 120.0, 130.0)
        vertices, triangles = self.skin() if self.skins else self._sticks()
        vertices = (vertices - self.head("index_proximal")) @ axes / self.metre + (0, 0, 0.5)
        triangles = triangles[(np.linalg.norm(vertices - (0, 0, 0.5), axis=1) < 0.17)[triangles].all(1)]
        faces = Raster.empty(camera).draw(vertices, triangles).face
        return np.where(
            faces < 0, 30, 60 + 190 * np.abs(face_normals(vertices, triangles) @ unit(np.array([0.3, 0.4, 1])))[faces]
        )

    def _sticks(self) -> tuple[Array, Array]:
        bones = [self.armature.pose.bones[name] for name in self.names.values()]
        sticks = [trimesh.creation.cylinder(0.004 * self.metre, segment=[bone.head, bone.tail]) for bone in bones]
        whole = trimesh.util.concatenate(sticks).apply_transform(np.array(self.armature.matrix_world))
        return np.array(whole.vertices), np.array(whole.faces, np.int32)


def opened(character: handtake.Character, take: handtake.Take, folder: Path, **choices: Any) -> tuple[Played, Array]:
    """The character's hand as it is written, and the performer's joints. The scene's frames are the take's rows."""
    character.export(take, folder / "played.blend", **choices)
    bpy.ops.wm.open_mainfile(filepath=str(folder / "played.blend"))
    side = "right" if "wrist.R" in character.bones else "left"
    return Played(character.bones, side), (take if side == "right" else take.cleaned(mirror=True)).bodies[side].joints


def main(folder: Path, pictures: Path | None) -> None:
    warnings.simplefilter("ignore")
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.context.scene.render.fps = 30  # so that each of the five poses falls on a frame
    generate_rigify()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "Rigify.blend"))
    poses, real, tiles = posing(), handtake.track(FOOTAGE / "ego-palm"), []
    header("Rig", "Follows", "Five poses, degrees", "ego-palm, degrees", "Pinch, mm", "The same without keeping touch")
    for path in [*sorted((SHARED / "rigs").glob("*.*")), folder / "Rigify.blend"]:
        character, errors, gaps = handtake.Character(path), [], []
        for take, rows, touch in (
            (real, range(0, len(real.times), 10), True),
            (poses, [], False),
            (poses, range(len(POSES)), True),
        ):
            hand, joints = opened(character, take, folder, touch=touch)
            errors.append([hand.at(take, k).errors(joints[k]).mean() for k in rows])
            gaps.append(1000 * hand.at(take, POSES.index("pinch")).pinch())
        row(
            path.name,
            character.export(poses, folder / "played.blend"),
            np.mean(errors[2]),
            np.mean(errors[0]),
            gaps[2],
            gaps[1],
        )
        tiles.append(np.vstack([hand.at(poses, POSES.index(name)).picture() for name in ("open", "fist", "pinch")]))
    if pictures:
        cv2.imwrite(str(pictures / "characters.png"), np.hstack(tiles).astype(np.uint8))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path(sys.argv[1]) if len(sys.argv) > 1 else None)
    os._exit(0)  # the bpy module can hang as Python shuts down
