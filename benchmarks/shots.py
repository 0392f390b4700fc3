"""A finished shot: signs on characters that have a body animation, measured in Blender on the file that is written.

python benchmarks/shots.py [FOLDER for pictures from the front and the side]
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import cv2
import numpy as np
import trimesh
from mathutils import Matrix, Quaternion
from scipy.spatial import KDTree

import handtake
from handtake.geometry.camera import Camera
from handtake.geometry.mesh import face_normals
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import unit
from handtake.model.anatomy import DIGITS, SIDES
from handtake.numeric.arrays import Array
from handtake.retarget.arms import STAGE_FROM_UPRIGHT
from handtake.take.arms import ELBOWS, SHOULDERS, WRISTS
from handtake.take.motion import DOUBTFUL
from handtake_blender.scene.curves import curves_in
from handtake_blender.scene.opening import open_file
from reference import SHARED, header, row
from retargeting import Played, generate_rigify
from side_view import APART, PINCHES, TOUCHING
from videos import videos

RIGS = ("unreal-names.glb", "mixamo-names.vrm", "Rigify")
SIGNS = ("asl-learn", "asl-help", "asl-book")
START, LAST = 30, 300  # the frame that a take is placed at, and the body animation's last
_SPINES = ("spine_02", "Spine1", "chest")
_FLESH = {"f_": 0.008, "thumb": 0.009, "palm": 0.012, "forearm": 0.03, "upper_arm": 0.04, "spine.006": 0.085}
_FLESH |= {"spine.004": 0.04, "spine.005": 0.04, "spine": 0.11}


def animated(rig: str, folder: Path, fps: int = 30) -> Path:
    """The rig as a .blend in which its chest sways. Rigify's is in IK, and gets a capsule on each bone for a skin."""
    if rig == "Rigify":
        bpy.ops.wm.read_factory_settings(use_empty=True)
        _add_skin(armature := generate_rigify())
    else:
        open_file(str(SHARED / "rigs" / rig), folder)
        armature = next(thing for thing in bpy.data.objects if thing.type == "ARMATURE")
        armature.animation_data_clear()
        for bone in armature.pose.bones:
            bone.matrix_basis.identity()
        if rig.endswith(".vrm"):  # which faces the other way
            armature.matrix_world = Matrix.Rotation(np.pi, 4, "Z") @ armature.matrix_world
    scene = bpy.context.scene
    scene.render.fps, scene.frame_start, scene.frame_end = fps, 0, LAST
    spine = next(armature.pose.bones[name] for name in _SPINES if name in armature.pose.bones)
    for frame in range(0, LAST + 1, 30):
        spine.rotation_quaternion = Quaternion((0.5, 1, 0.5), 0.08 * (-1) ** (frame // 30))
        spine.keyframe_insert("rotation_quaternion", frame=frame)
    bpy.ops.wm.save_as_mainfile(filepath=str(path := folder / f"{rig}.blend"))
    return path


def _add_skin(armature: Any) -> None:
    bones = [bone for bone in armature.data.bones if bone.use_deform]
    parts = []
    for bone in bones:
        radius = next((radius for word, radius in _FLESH.items() if word in bone.name), 0.02)
        capsule = trimesh.creation.capsule(max(bone.length - radius * (1 + (radius > 0.05)), 1e-3), radius, (6, 6))
        upright = trimesh.transformations.rotation_matrix(np.pi / 2, (1, 0, 0))
        capsule.apply_transform(upright).apply_translation((0, (bone.length - radius * (radius < 0.05)) / 2, 0))
        parts.append(capsule.apply_transform(np.array(bone.matrix_local)))
    whole: Any = trimesh.util.concatenate(parts)
    mesh = bpy.data.meshes.new("skin")
    mesh.from_pydata(whole.vertices.tolist(), [], whole.faces.tolist())
    bpy.context.scene.collection.objects.link(skin := bpy.data.objects.new("skin", mesh))
    for bone, end, part in zip(bones, np.cumsum([len(p.vertices) for p in parts]).tolist(), parts, strict=True):
        skin.vertex_groups.new(name=bone.name).add(range(end - len(part.vertices), end), 1.0, "REPLACE")
    skin.modifiers.new("Armature", "ARMATURE").object = armature


class Shot:
    """A take on a character, as the file that was written plays it."""

    def __init__(self, character: handtake.Character, take: handtake.Take, folder: Path, **choices: Any) -> None:
        character.export(take.placed(START), folder / "shot.blend", follow="arm", **choices)
        bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))
        self.take, self.hands = take, {side: Played(character.bones, side) for side in SIDES}
        self._skins = self.hands["right"].skins
        self._owners = np.array([_heaviest(skin, v) for skin in self._skins for v in skin.data.vertices])

    def go_to(self, take_row: int) -> None:
        seconds = self.take.times[take_row] - self.take.times[0]
        bpy.context.scene.frame_set(START + round(seconds * bpy.context.scene.render.fps))

    def mesh(self) -> tuple[Array, Array]:
        graph, parts = bpy.context.evaluated_depsgraph_get(), []
        for skin in self._skins:
            seen = skin.evaluated_get(graph).data
            vertices, faces = np.empty(3 * len(seen.vertices)), np.empty(3 * len(seen.loop_triangles), np.int32)
            seen.vertices.foreach_get("co", vertices)
            seen.loop_triangles.foreach_get("vertices", faces)
            part = trimesh.Trimesh(vertices.reshape(-1, 3), faces.reshape(-1, 3), process=False)
            parts.append(part.apply_transform(np.array(skin.matrix_world)))
        whole: Any = trimesh.util.concatenate(parts)
        return np.array(whole.vertices), np.array(whole.faces, np.int32)

    def skin(self, *bones: str) -> Array:
        """Points on the skin of these bones, and of all that hang from them."""
        poses = self.hands["right"].armature.pose.bones
        names = [each.name for bone in bones for each in (poses[bone], *poses[bone].children_recursive)]
        vertices, faces = self.mesh()
        own = trimesh.Trimesh(vertices, faces[np.isin(self._owners, names)[faces].all(1)], process=False)
        return trimesh.sample.sample_surface(own, 4000, seed=0)[0]

    def joints(self, frames: Sequence[int], places: Sequence[str]) -> Array:
        """(F, 2, P, 3)."""
        rows = []
        for frame in frames:
            bpy.context.scene.frame_set(frame)
            rows.append([[hand.head(place) for place in places if place in hand.names] for hand in self.hands.values()])
        return np.array(rows)

    def worst_ease(self) -> float:
        """The longest step of a wrist in metres, outside the stretches in which the take has the hand."""
        fps, take = bpy.context.scene.render.fps, self.take
        frames = np.arange(START + round(np.ptp(take.times) * fps) + 45)
        steps = np.linalg.norm(np.diff(self.joints(frames.tolist(), ["wrist"])[:, :, 0], axis=0), axis=-1)
        times = take.times[0] + (frames - START) / fps
        for k, side in enumerate(SIDES):
            if side in take.hands:
                seen = np.interp(times, take.times, take.hands[side].present * 1.0, left=0, right=0) == 1
                steps[seen[1:] & seen[:-1], k] = 0
        return float(steps.max())

    def arm_degrees(self) -> float:
        """Between the character's arms and the performer's, in the picture. The character stands where they did."""
        arms = self.take.arms
        assert arms is not None
        frames = START + np.round((self.take.times - self.take.times[0]) * bpy.context.scene.render.fps).astype(int)
        placed = self.joints(frames.tolist(), ["upper_arm", "forearm", "wrist"]) @ STAGE_FROM_UPRIGHT
        joints = arms.joints[:, np.array([SHOULDERS, ELBOWS, WRISTS]).T]
        lengths = [np.linalg.norm(np.diff(each, axis=2), axis=-1).mean() for each in (joints, placed)]
        placed = (placed - placed[:, :, 0].mean((0, 1))) * lengths[0] / lengths[1] + joints[:, :, 0].mean((0, 1))
        ours, theirs = (np.diff(each[..., :2] / each[..., 2:], axis=2) @ (1, 1j) for each in (placed, joints))
        return float(np.degrees(np.abs(np.angle(ours / theirs)))[arms.confidence[:, ELBOWS] > DOUBTFUL].mean())

    def hand_gaps(self, rows: Sequence[int]) -> Array:
        gaps = []
        for take_row in rows:
            self.go_to(take_row)
            left, right = (self.skin(hand.names["wrist"]) for hand in self.hands.values())
            gaps.append(KDTree(left).query(right)[0].min())
        return np.array(gaps)

    def brow_gaps(self, rows: Sequence[int]) -> Array:
        """From the right fingertips to the front of the upper half of the head."""
        names, gaps = self.hands["right"].names, []
        head = next(name for name in ("DEF-spine.006", "Head", "head") if name in self._owners)
        for take_row in rows:
            self.go_to(take_row)
            skull, tips = self.skin(head), self.skin(*(names[p] for d in DIGITS if (p := f"{d}_distal") in names))
            middle = (skull.min(0) + skull.max(0)) / 2
            gaps.append(KDTree(skull[(skull[:, 2] > middle[2]) & (skull[:, 1] < middle[1])]).query(tips)[0].min())
        return np.array(gaps)

    def pinch_gap(self, finger: int, take_row: int) -> float:
        self.go_to(take_row)
        thumb, other = (self.skin(self.hands["right"].names[f"{DIGITS[k]}_distal"]) for k in (0, finger))
        return float(KDTree(thumb).query(other)[0].min())

    def keyed_share(self) -> float:
        """Of the frames, on which a bone has keys, on average."""
        curves = [curve for curve in curves_in(bpy.data.actions["take"]) if curve.array_index == 0]
        return float(np.mean([len(curve.keyframe_points) for curve in curves]) / len(self.take.times))

    def pictures(self, take_row: int) -> Array:
        """From the front, and from the right."""
        self.go_to(take_row)
        (vertices, faces), tiles = self.mesh(), []
        middle = np.mean([hand.head("upper_arm") for hand in self.hands.values()], axis=0) - (0, 0.1, 0.08)
        for axes in ([[1, 0, 0], [0, 0, -1], [0, 1, 0]], [[0, -1, 0], [0, 0, -1], [1, 0, 0]]):
            seen = (vertices - middle) @ np.transpose(axes) + (0, 0, 4.0)
            shown = Raster.empty(Camera(250, 250, 950.0, 950.0, 125.0, 125.0)).draw(seen, faces).face
            light = np.abs(face_normals(seen, faces) @ unit(np.array([0.3, 0.4, 1])))
            tiles.append(np.where(shown < 0, 30, 60 + 190 * light[shown]))
        return np.hstack(tiles)


def _heaviest(skin: Any, vertex: Any) -> str:
    return skin.vertex_groups[max(vertex.groups, key=lambda group: group.weight).group].name if vertex.groups else ""


def reducing(character: handtake.Character, take: handtake.Take, folder: Path) -> tuple[float, float, float]:
    """With 2 mm: the share of frames that are keyed, the furthest that a joint moves, and the widest pinch."""
    places = [place[:-2] for place in character.bones if place.endswith(".R")]
    frames = range(START, START + len(take.times))
    exact = Shot(character, take, folder).joints(frames, places)
    shot = Shot(character, take.cleaned(tolerance=0.002), folder)
    rows = {k: np.searchsorted(take.frames, range(span.start, span.stop, 2)) for k, span in PINCHES.items()}
    widest = max(shot.pinch_gap(finger, at) for finger, own in rows.items() for at in own)
    return shot.keyed_share(), float(np.linalg.norm(shot.joints(frames, places) - exact, axis=-1).max()), widest


def main(folder: Path, pictures: Path | None) -> None:
    warnings.simplefilter("ignore")
    takes = {clip: handtake.track(videos()[clip]) for clip in SIGNS}
    characters, tiles = {rig: handtake.Character(animated(rig, folder)) for rig in RIGS}, []
    header("Rig", "Clip", "Longest step of an ease", "Arms, degrees", "Nearest to the brow", "Widest between the hands")
    for rig, character in characters.items():
        for clip, take in takes.items():
            shot = Shot(character, take, folder)
            brow = 1000 * float(shot.brow_gaps(APART).min()) if clip not in TOUCHING else ""
            hands = 1000 * float(shot.hand_gaps(TOUCHING[clip]).max()) if clip in TOUCHING else ""
            row(f"`{rig}`", f"`{clip}`", 1000 * shot.worst_ease(), shot.arm_degrees(), brow, hands)
            tiles.append(np.hstack([shot.pictures(at) for at in (4, 20, 32, 50)]))
    if pictures:
        cv2.imwrite(str(pictures / "shots.png"), np.vstack(tiles).astype(np.uint8))
    fingers = handtake.track(videos()["webcam-fingers"], frames=slice(230, 440))
    header("Rig", "Frames with keys", "Furthest a joint moves", "Widest pinch")
    for rig, character in characters.items():
        share, moved, widest = reducing(character, fingers, folder)
        row(f"`{rig}`", share, 1000 * moved, 1000 * widest)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path(sys.argv[1]) if len(sys.argv) > 1 else None)
    sys.stdout.flush()
    os._exit(0)  # the bpy module can hang as Python shuts down
