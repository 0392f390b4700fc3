"""Retargeting in a scene, and to a file."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import handtake
from handtake.cli.main import main
from helpers import made_up_prop_take, made_up_take, needs_shared
from in_blender import add_body, bpy, curves_of, imported
from receivers import frames_in, listening
from reference import SHARED
from retargeting import POSES, Played, generate_rigify, opened, posing


def keyed(armature):
    return {curve.data_path.split('"')[1] for curve in curves_of(armature)}


def bones_of(armature):
    return {row.name: row.bone for row in armature.handtake_character_bones}


def test_it_layers_over_the_bodys_animation_and_keys_nothing_else(scene, tmp_path):
    scene.render.fps, scene.handtake.character = 30, (body := add_body())
    body.rotation_euler.z, body.scale = 1, (2, 2, 2)
    for frame, turn in ((1, 0.0), (40, 0.5)):
        for name in ("Spine", "RightUpperArm", "RightIndexProximal", "RightPalm1"):
            body.pose.bones[name].rotation_quaternion = (1, turn * (0.2 if "Palm" in name else 1), 0, 0)
            body.pose.bones[name].keyframe_insert("rotation_quaternion", frame=frame)

    def poses(name):
        return np.array([(scene.frame_set(frame), body.pose.bones[name].matrix.copy())[1] for frame in (3, 25, 35)])

    take, mine, before = posing(), body.animation_data.action, (poses("RightHand"), poses("RightIndexDistal"))
    imported(take, tmp_path)
    for follow in ("arm", "auto"):  # the second must not build on the first
        scene.handtake.follow = follow
        assert bpy.ops.handtake.retarget() == {"FINISHED"}
    assert len(keyed(body)) == 15 and [
        strip.action for track in body.animation_data.nla_tracks for strip in track.strips
    ] == [mine, scene.handtake.take.characters[0].action]
    assert np.allclose(poses("RightHand"), before[0], atol=1e-5) and np.allclose(
        poses("RightIndexDistal")[1:], before[1][1:], atol=1e-5
    )
    bpy.ops.handtake.find_character_bones()
    hand = Played(bones_of(body), "right")
    assert hand.at(take, 1).errors(take.bodies["right"].joints[1]).mean() < 3 and hand.at(take, 4).pinch() < 0.001


def test_a_rigify_rig_is_driven_by_its_controls_in_ik_and_in_fk(scene, tmp_path):
    scene.handtake.character = rig = generate_rigify()
    take, wrists, forearms = posing(), [], []
    imported(take, tmp_path)
    bpy.ops.handtake.find_character_bones()
    hand = Played(bones_of(rig), "right")
    for switch, arm in ((0.0, {"hand_ik.R", "upper_arm_ik.R"}), (1.0, {"upper_arm_fk.R", "forearm_fk.R", "hand_fk.R"})):
        rig.pose.bones["upper_arm_parent.R"]["IK_FK"] = switch
        rig.update_tag()
        bpy.ops.handtake.retarget()
        fingers = {
            f"{digit}.0{k}.R" for digit in ("thumb", "f_index", "f_middle", "f_ring", "f_pinky") for k in (1, 2, 3)
        }
        assert keyed(rig) == fingers | arm
        assert (
            np.mean([hand.at(take, k).errors(joints).mean() for k, joints in enumerate(take.bodies["right"].joints)])
            < 10
        )
        assert hand.at(take, POSES.index("pinch")).pinch() < 0.003
        wrists.append(np.array(rig.pose.bones["DEF-hand.R"].matrix))
        forearms.append(rig.pose.bones["DEF-forearm.R"].y_axis.copy())
    assert np.allclose(*wrists, atol=0.004) and wrists[0][1, 3] < -0.1
    assert forearms[0].angle(forearms[1]) < np.radians(5)
    bpy.ops.handtake.export(filepath=str(tmp_path / "rig.fbx"), character=True)
    scene.frame_set(3)
    tip = hand.head("index_distal")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.fbx(filepath=str(tmp_path / "rig.fbx"), anim_offset=0)
    bones = bpy.data.objects["rig"].pose.bones
    above = {bone.name for bone in bones["DEF-f_index.03.R"].parent_recursive}
    assert all(bone.name.startswith("DEF-") for bone in bones) and above > {
        "DEF-hand.R",
        "DEF-upper_arm.R",
        "DEF-spine",
    }
    bpy.context.scene.frame_set(3)
    assert np.allclose(bpy.data.objects["rig"].matrix_world @ bones["DEF-f_index.03.R"].head, tip, atol=5e-4)


def test_the_map_is_edited_saved_and_loaded_and_a_prop_is_held(scene, tmp_path):
    scene.handtake.character = body = add_body()
    stored = imported(made_up_prop_take(), tmp_path)
    bpy.ops.handtake.find_character_bones()
    body.handtake_character_bones["little_distal.L"].bone = ""
    bpy.ops.handtake.save_map(filepath=str(tmp_path / "mine.json"))
    body.handtake_character_bones.clear()
    bpy.ops.handtake.load_map(filepath=str(tmp_path / "mine.json"))
    bpy.ops.handtake.retarget()
    assert "LeftLittleDistal" not in keyed(body) and {"RightLittleDistal", "LeftUpperArm"} < keyed(body)
    assert {target.object.name for target in stored.held} == {"body box", "body ball"} and curves_of(
        stored.held[0].object
    )
    body.pose.bones["RightRingDistal"].constraints.new("COPY_ROTATION").target = stored.stage
    with pytest.raises(RuntimeError, match="RightRingDistal is moved by the constraint"):
        bpy.ops.handtake.retarget()


def test_gestures_are_markers_and_are_taught_and_streamed(scene, tmp_path):
    scene.render.fps = 30
    stored = imported(
        replace(handtake.Take.load(Path(__file__).parents[1] / "samples" / "version-3.take"), settings={}), tmp_path
    )
    given = scene.handtake
    markers = [("right open (TIMRL)", 1), ("right claw", 13), ("right fist", 19)]
    assert [(marker.name, marker.frame) for marker in scene.timeline_markers] == markers
    given.gestures, given.gesture_name, scene.frame_current = str(tmp_path / "mine.json"), "griffe é", 15
    bpy.ops.handtake.gestures(change="teach")
    assert (
        scene.timeline_markers[1].name == "right griffe é"
        and "griffe é" in handtake.Gestures.load(given.gestures).names
    )
    with listening() as (given.stream_to, heard):
        bpy.ops.handtake.stream()
    assert frames_in(heard) and ("/handtake/gesture", "right", "fist") in [message[1:] for message in heard]
    stored.show_gestures = False
    assert not scene.timeline_markers


def test_a_blend_with_settings_of_version_3_opens_whole(scene):
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parents[1] / "samples" / "version-3.blend"))
    given = bpy.context.scene.handtake
    assert (given.follow, given.personal.length, bones_of(given.character)["forearm.R"]) == (
        "wrist",
        190,
        "RightLowerArm",
    )
    assert given.take.characters[0].action == given.character.animation_data.action and "claw" in given.take.gestures
    given.follow = "fingers"
    bpy.ops.handtake.retarget()
    assert len(keyed(given.character)) == 15 and given.take.mend_end == 22
    assert [len(track.strips) for track in given.character.animation_data.nla_tracks] == [0, 1]


def test_a_start_frame_is_that_frame_of_a_characters_own_timeline(scene, tmp_path):
    scene.render.fps = 24
    add_body()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "hero.blend"), copy=True)
    handtake.Character(tmp_path / "hero.blend").export(made_up_take(first=7).placed(100), tmp_path / "out.blend")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"))
    assert curves_of(bpy.data.objects["body"])[0].range()[:] == (100, 118)


@needs_shared
@pytest.mark.parametrize("name", ["mixamo-names.vrm", "three-fingers.fbx", "webxr-right.glb"])
def test_real_characters_point_and_pinch(tmp_path, name):
    take = posing()
    hand, joints = opened(handtake.Character(SHARED / "rigs" / name), take, tmp_path)
    assert np.mean([hand.at(take, k).errors(own).mean() for k, own in enumerate(joints)]) < 10
    assert hand.at(take, POSES.index("pinch")).pinch() < 0.003


def test_the_command_refuses_what_it_cannot_do_and_spares_the_character(tmp_path, capsys):
    posing().save(take := tmp_path / "a.take")
    (mine := tmp_path / "mine.glb").write_bytes(b"no")
    cases = {
        "input too": ["--character", mine, "-o", mine],
        "--character FILE": ["--follow", "arm", "-o", tmp_path / "a.fbx"],
    }
    cases |= {
        "No output": ["--character", mine, "-o", tmp_path / "a.csv"],
        "cannot be read": ["--character", mine, "-o", tmp_path / "a.fbx"],
    }
    for cause, flags in cases.items():
        assert main(["export", str(take), *map(str, flags)]) == 2 and cause in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.take", "mine.glb"]
