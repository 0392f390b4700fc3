"""FBX for Unity, read by ufbx, which shares no code with Blender."""

import re

import numpy as np
import pytest

from handtake.model.anatomy import JOINTS
from handtake.retarget.standin import humanoid_name
from helpers import made_up_prop_take
from in_blender import bpy, imported
from unity import read_fbx

BODY = [
    "Hips",
    "Spine",
    "Head",
    *(
        side + part
        for side in ("Left", "Right")
        for part in ("UpperLeg", "LowerLeg", "Foot", "UpperArm", "LowerArm", "Hand")
    ),
]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    take, path = made_up_prop_take(29.97), tmp_path_factory.mktemp("unity") / "prise é.fbx"
    take.save(path)
    return take, read_fbx(path, take.times)


def test_the_joints_and_props_are_within_half_a_millimetre_at_true_speed(exported):
    take, fbx = exported
    assert fbx["metres"] == 1 and fbx["fps"] == pytest.approx(29.97) and fbx["seconds"] == pytest.approx(take.times[-1])
    for name, motion in take.bodies.items():
        nodes = [humanoid_name(joint, name) for joint in JOINTS] if name in take.hands else [f"prop_{name}"]
        found = np.stack([fbx["nodes"][node]["path"] for node in nodes], axis=1) * (1, -1, -1)
        assert np.linalg.norm(found - motion.joints, axis=-1)[motion.present].max() < 5e-4


def test_it_is_upright_at_scale_1_in_a_t_pose_with_names_that_the_mapper_takes(exported):
    nodes = exported[1]["nodes"]
    assert all(np.allclose(node["scale"], 1, atol=1e-4) for node in nodes.values()) and nodes.keys() > set(BODY)
    assert all(np.allclose(nodes[name]["turn"], (0, 0, 0, 1), atol=1e-5) for name in ("performer", "hand_right_skin"))
    hips, head, left, shoulder, toes = (
        np.array(nodes[name]["place"]) for name in ("Hips", "Head", "LeftHand", "LeftUpperArm", "LeftToes")
    )
    assert head[1] > hips[1] > 0.9 and left[0] > 0.7 and left[1] == pytest.approx(shoulder[1]) and toes[2] > 0.1
    for side in ("Left", "Right"):
        for digit in ("Thumb", "Index", "Middle", "Ring", "Little"):
            first, second, third = (side + digit + part for part in ("Proximal", "Intermediate", "Distal"))
            assert (nodes[third]["parent"], nodes[second]["parent"]) == (second, first) and digit not in nodes[first][
                "parent"
            ]
    assert not any(re.search("end|nub|top", name, re.I) for name in nodes)


def test_the_panels_fbx_has_the_users_own_keys_and_can_be_bare(scene, tmp_path):
    scene.render.fps, take = 30, made_up_prop_take()
    hand = imported(take, tmp_path).targets["right"].armature
    scene.frame_set(5)
    hand.pose.bones["index_proximal.R"].rotation_quaternion = (1, 0.5, 0, 0)
    hand.pose.bones["index_proximal.R"].keyframe_insert("rotation_quaternion")
    scene.frame_set(5)
    tip = np.array(hand.matrix_world @ hand.pose.bones["index_tip.R"].head)[[0, 2, 1]] * (1, 1, -1)
    for scene.handtake.stand_in, name in ((True, "RightIndexTip"), (False, "index_tip.R")):
        bpy.ops.handtake.export(filepath=str(tmp_path / "out.fbx"))
        nodes = read_fbx(tmp_path / "out.fbx", [5 / 30])["nodes"]
        assert np.allclose(nodes[name]["path"][0], tip, atol=1e-4) and ("Hips" in nodes) == scene.handtake.stand_in


def test_every_bone_of_the_stand_in_moves_some_skin_as_unitys_mapper_needs(exported):
    nodes = exported[1]["nodes"]
    bones = {"Hips"}
    while more := {name for name, node in nodes.items() if node["parent"] in bones} - bones:
        bones |= more
    assert bones > set(BODY) and bones <= exported[1]["weighted"]
