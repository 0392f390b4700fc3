"""Each file is reopened in Blender and compared with the take."""

from dataclasses import replace

import numpy as np
import pytest

from helpers import made_up_take
from in_blender import UPRIGHT, bone_heads, bpy, go_to, worst_bone_error

IMPORTERS = {
    ".blend": lambda path: bpy.ops.wm.open_mainfile(filepath=path, use_scripts=False),
    ".fbx": lambda path: bpy.ops.import_scene.fbx(filepath=path, anim_offset=0),
    ".glb": lambda path: bpy.ops.import_scene.gltf(filepath=path),
    ".bvh": lambda path: bpy.ops.import_anim.bvh(filepath=path, update_scene_fps=True),
}


def reopen(take, path):
    take.save(path)
    bpy.ops.wm.read_factory_settings(use_empty=True)
    IMPORTERS[path.suffix](str(path))


@pytest.fixture
def blend(tmp_path):
    take = made_up_take(29.97, first=7)
    reopen(take, tmp_path / "prise é 手.blend")
    return take


def test_baked_bones_are_within_a_tenth_of_a_millimetre(blend):
    assert worst_bone_error(blend) < 1e-4
    assert (bpy.context.scene.frame_start, bpy.context.scene.frame_end) == (7, 30)


def test_blenders_skin_is_within_half_a_millimetre_of_the_cores(blend):
    for side, motion in blend.bodies.items():
        for row in np.flatnonzero(motion.present):
            go_to(blend.times[row])
            skin = bpy.data.objects[f"hand_{side}_skin"].evaluated_get(bpy.context.evaluated_depsgraph_get())
            vertices = np.array([skin.matrix_world @ vertex.co for vertex in skin.data.vertices]) @ UPRIGHT
            assert np.linalg.norm(vertices - motion.pose(row).vertices, axis=1).max() < 5e-4


def test_between_keys_the_hand_goes_the_short_way(blend):
    joints = blend.bodies["right"].joints
    for row in range(len(joints) - 1):
        go_to(blend.times[row : row + 2].mean())
        assert (
            np.abs(bone_heads("right", blend.bodies["right"].joint_names) - joints[row : row + 2].mean(0)).max() < 0.005
        )


def test_an_absent_hand_is_hidden_and_marked(blend):
    for row, time in enumerate(blend.times):
        go_to(time)
        assert bpy.data.objects["hand_left_skin"].hide_viewport == (8 <= row < 12)
    assert ("check left to footage 18", 15) in [
        (marker.name, marker.frame) for marker in bpy.context.scene.timeline_markers
    ]


def test_the_camera_sees_what_the_sensor_saw(tmp_path):
    from bpy_extras.object_utils import world_to_camera_view
    from mathutils import Vector

    take = made_up_take()
    take = replace(take, camera=replace(take.camera, fy=440.0, cx=220.0, cy=200.0))
    reopen(take, tmp_path / "out.blend")
    scene, joints = bpy.context.scene, take.bodies["right"].joints[0]
    seen = np.array([world_to_camera_view(scene, scene.camera, Vector(UPRIGHT @ joint))[:2] for joint in joints])
    assert np.allclose(seen * (480, -360) + (-0.5, 359.5), take.camera.project(joints), atol=0.01)


@pytest.mark.parametrize("fps", [30.0, 29.97, 12.5])
@pytest.mark.parametrize("suffix", [".fbx", ".glb", ".bvh"])
def test_other_formats_play_the_take_upright_at_its_size_and_speed(tmp_path, suffix, fps):
    take = made_up_take(fps)
    reopen(take, tmp_path / f"out{suffix}")
    if suffix == ".fbx":  # Blender's importer places keys by the rate rounded to a whole number
        render = bpy.context.scene.render
        assert render.fps / render.fps_base == pytest.approx(fps, rel=1e-4)
        render.fps_base = 1.0
    # Its BVH importer starts at frame 1, and joins bones so that they cannot follow the left hand's changing size.
    start, hands = (-1 / fps, {"right": take.bodies["right"]}) if suffix == ".bvh" else (0.0, take.bodies)
    assert worst_bone_error(replace(take, bodies=hands), start) < 2e-4
    skins = [
        thing
        for thing in bpy.data.objects
        if thing.type == "MESH" and thing.find_armature() and thing.name != "mannequin"
    ]
    assert len(skins) == (0 if suffix == ".bvh" else 2) and all(skin.data.uv_layers for skin in skins)
    assert all(np.allclose(thing.scale, 1) for thing in bpy.data.objects if thing.type == "ARMATURE")


@pytest.mark.parametrize("suffix", [".blend", ".glb"])
def test_a_take_starts_where_it_is_placed(tmp_path, suffix):
    take = made_up_take(first=7)
    reopen(take.placed("00:00:04:00"), tmp_path / f"out{suffix}")
    assert worst_bone_error(take, zero=take.times[0] - 4) < 2e-4


def test_a_levelled_take_is_seen_by_a_tilted_camera(tmp_path):
    take = made_up_take()
    reopen(take.cleaned(tilt=30, roll=5), tmp_path / "out.blend")
    camera_from_world = np.array(bpy.context.scene.camera.matrix_world.inverted())[:3, :3]
    seen = bone_heads("right", ["index_tip"]) @ UPRIGHT.T @ camera_from_world.T * (1, -1, -1)
    assert np.allclose(seen, take.bodies["right"].joints[0, 8], atol=1e-4)


def test_a_bvh_keeps_a_changing_size_as_offsets():
    from handtake_blender.scene import armatures, curves
    from handtake_blender.worker.staging import staging

    bpy.ops.wm.read_factory_settings(use_empty=True)
    take = made_up_take()
    target, motion = staging(take, bvh=True).targets["left"], take.bodies["left"]
    armature = armatures.add_armature("hands", [target.build], bpy.context.scene.collection)
    curves.Curves.new(armature, "take").write(target.channels, curves.Clock(0, 0.0, 24))
    go_to(0)
    assert "scale" not in {channel.property for channel in target.channels}
    assert np.allclose(bone_heads("left", ["index_distal"]) @ UPRIGHT, motion.joints[0, 7], atol=1e-4)


def test_exporting_leaves_the_callers_scene_alone(tmp_path):
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.data.objects.new("mine", None)
    made_up_take().save(tmp_path / "out.glb")
    assert bpy.data.objects.keys() == ["mine"]
