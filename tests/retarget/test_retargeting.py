import json
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from characters import Played, character, scrambled, take_of
from handtake import HandtakeError
from handtake.errors import HandtakeWarning
from handtake.geometry.rigid import turn_of
from handtake.geometry.rotation import cross, frame_along, unit
from handtake.model.anatomy import JOINTS
from handtake.model.declared import declared_props
from handtake.model.pose import Pose
from handtake.retarget.character import limbs_of, map_of
from handtake.retarget.presets import read_map, write_map
from handtake.retarget.standin import humanoid_name
from handtake.rigging.vrm import humanoid_map
from handtake.take.contact import Contact
from handtake.take.motion import Motion
from helpers import hand, made_up_take

STUBBY = {"index_proximal_length": -0.35, "index_intermediate_length": -0.2, "palm_width": 0.2, "palm_length": 0.15}


@pytest.fixture(scope="module")
def rig():
    return character(**STUBBY)


def directions(joints):
    """Of the 15 bones, in the palm's frame."""
    along = joints[:, 5::4].mean(1) - joints[:, 0]
    return unit(np.diff(joints[:, 1:].reshape(-1, 5, 4, 3), axis=2)).reshape(-1, 15, 3) @ frame_along(
        along, cross(joints[:, 17] - joints[:, 5], along)
    )


def worst_degrees(played, take, side="right"):
    found = np.stack([played.head(humanoid_name(joint, side)) for joint in JOINTS], axis=1)
    ours = take.bodies[side]
    cosines = (directions(found) * directions(ours.joints))[ours.present].sum(-1)
    return np.degrees(np.arccos(cosines.clip(-1, 1))).max()


def renamed(rig, name):
    return replace(rig, bones=[name(k, bone) for k, bone in enumerate(rig.bones)])


@pytest.mark.parametrize("follow", ["fingers", "wrist", "arm"])
@pytest.mark.parametrize("scale", [0.01, 100])
def test_bones_point_as_the_performers_do_whatever_their_roll_and_unit(rig, rng, follow, scale):
    take = made_up_take()
    played = Played(take, scrambled(rig, rng, scale), follow=follow, touch=False)
    assert max(worst_degrees(played, take, side) for side in take.hands) < 0.1
    keyed = {channel.bone.removeprefix("Left").removeprefix("Right") for channel in played.channels}
    others = {name for name in keyed if not name.endswith(("Proximal", "Intermediate", "Distal"))}
    assert others == {"fingers": set(), "wrist": {"Hand", "LowerArm"}, "arm": {"Hand", "LowerArm", "UpperArm"}}[follow]
    assert all(channel.property.startswith("rotation") for channel in played.channels)


def test_a_pinch_closes_on_a_hand_that_could_not_reach_with_the_same_angles(rig):
    take, tips = take_of(right=[hand("pinch"), hand("open")]), ("RightThumbDistal", "RightIndexDistal")
    kept, plain = Played(take, rig), Played(take, rig, touch=False)
    assert plain.gap(*tips) > 0.005 and kept.gap(*tips) < 0.001
    assert np.allclose(kept.moves[:, 1, :3, :3], plain.moves[:, 1, :3, :3], atol=0.02)


def test_a_touch_comes_on_without_a_jump(rig):
    start, end = hand("relaxed"), hand("pinch")
    take = take_of(right=[Pose(start.body, start.x + share * (end.x - start.x)) for share in np.linspace(0, 1, 60)])
    steps = np.linalg.norm(np.diff(Played(take, rig, follow="fingers").head("RightIndexTip"), axis=0), axis=1)
    assert steps.max() < 0.003


def test_fingertips_of_two_hands_meet(rig):
    poses = {}
    for side, sign in (("left", 1), ("right", -1)):
        pose = hand("point", side)
        pose.x[3:6] = (
            Rotation.from_euler("z", -sign * 80, degrees=True) * Rotation.from_rotvec(pose.x[3:6])
        ).as_rotvec()
        pose.x[:3] += (sign * 0.003, 0, 0.5) - Pose(pose.body, pose.x).joints[8]
        poses[side] = [Pose(pose.body, pose.x)]
    tips = "LeftIndexDistal", "RightIndexDistal"
    assert (
        Played(take_of(**poses), rig, touch=False).gap(*tips) > 0.008
        and Played(take_of(**poses), rig).gap(*tips) < 0.0015
    )


@pytest.mark.parametrize("follow", ["fingers", "arm"])
def test_a_held_prop_follows_the_hand_at_its_size_and_stays_where_it_is_left(rig, rng, follow):
    poses = [hand("pinch", place=(0.01 * k, 0.09, 0.45), index_proximal=25, thumb_swing=8) for k in range(12)]
    take, (thumb, index) = take_of(right=poses), poses[0].joints[[4, 8]]
    radius = np.linalg.norm(thumb - index) / 2 - 0.006
    rows = np.array([[*(thumb + index) / 2 + (0.01 * min(k, 7), 0, 0), 0, 0, 0, 0] for k in range(12)])
    ball = Motion(declared_props({"ball": f"sphere:{radius}"})[0].body, rows, np.ones(12))
    take = replace(take, bodies=take.bodies | {"ball": ball}, contacts=(Contact("right", "thumb", "ball", 0, 7 / 30),))
    played = Played(take, scrambled(rig, rng, 3.0), follow=follow)
    held = played.found.props["ball"]
    size = np.ptp(held.body.points[held.body.skin], axis=0).max() / 2
    assert 2.7 < size / radius < 3.4
    for tip, row in (("RightThumbDistal", 0), ("RightIndexDistal", 6)):
        assert abs(np.linalg.norm(played.skin(tip, row) - held.joints[row], axis=1).min() - size) < 3 * 0.0015
    assert np.ptp(held.joints[7:], axis=0).max() < 1e-6


def test_the_arm_takes_the_hand_there_and_twist_bones_share_its_roll(rig):
    fore, wrist = (rig.bones.index(name) for name in ("RightLowerArm", "RightHand"))
    rest = rig.rest[fore].copy()
    rest[:3, 3] += 0.75 * (rig.heads[wrist] - rig.heads[fore])
    bones = np.where(rig.skin_bones == rig.bones.index("RightCuff"), len(rig.bones), rig.skin_bones)
    more = {"bones": ["lowerarm_twist_r"], "rotation_modes": ["QUATERNION"], "blocked": [""]}
    more = {name: getattr(rig, name) + value for name, value in more.items()}
    arrays = {"parents": fore, "rest": rest, "limits": rig.limits[0]}
    twisted = replace(
        rig, **more, **{k: np.concatenate([getattr(rig, k), [v]]) for k, v in arrays.items()}, skin_bones=bones
    )
    poses = [hand(place=(0.05 * k, 0.09, 0.45)) for k in range(3)]
    for k, pose in enumerate(poses):
        pose.x[3:6] = (Rotation.from_euler("y", -0.6 * k) * Rotation.from_rotvec(pose.x[3:6])).as_rotvec()
    played = Played(take_of(right=poses), twisted, follow="arm", facing=0)
    assert np.allclose(np.diff(played.head("RightHand"), axis=0), (0.05, 0, 0), atol=0.005)
    turns = [turn_of(played.moves[fore]).swapaxes(1, 2) @ turn_of(played.moves[bone]) for bone in (-1, wrist)]
    shared, whole = (Rotation.from_matrix(turn).as_quat() for turn in turns)
    shared, whole = (
        2 * np.arctan(q[:, :3] @ unit(rig.heads[wrist] - rig.heads[fore]) / q[:, 3]) for q in (shared, whole)
    )
    assert np.ptp(whole) > 0.7 and np.allclose(shared, 0.75 * whole, atol=0.01)


def test_the_performers_facing_is_judged_by_the_hands(rig):
    take = take_of(left=[hand(side="left", place=(0.15, 0.09, 0.45))], right=[hand(place=(-0.15, 0.09, 0.45))])
    behind = np.diag([-1.0, 1, -1, 1])
    for seen in (take, replace(take, bodies={side: motion.moved(behind) for side, motion in take.bodies.items()})):
        played = Played(seen, rig)
        assert (
            played.head("LeftHand")[0, 0] > 0.1
            and played.head("RightHand")[0, 0] < -0.1
            and played.head("LeftHand")[0, 1] < 0
        )


def test_a_locked_axis_is_not_keyed_away_from_its_rest(rig):
    limits, bone = rig.limits.copy(), rig.bones.index("RightIndexProximal")
    limits[bone, 1:] = 0
    played = Played(take_of(right=[hand("point", index_spread=15, index_proximal=40)]), replace(rig, limits=limits))
    (values,) = next(channel.values for channel in played.channels if channel.bone == "RightIndexProximal")
    assert abs(values[1]) > 0.3 and np.allclose(values[2:], 0)


def test_dropping_keys_keeps_the_fingertips_within_the_tolerance(rig):
    take = made_up_take(frames=60)
    all_keys, fewer = (Played(own, rig, follow="fingers") for own in (take, take.cleaned(tolerance=0.002)))
    assert sum(len(c.times) for c in fewer.channels) < 0.5 * sum(len(c.times) for c in all_keys.channels)
    assert np.linalg.norm(fewer.head("RightMiddleTip") - all_keys.head("RightMiddleTip"), axis=1).max() < 0.002


def _biped(bone):
    for k, digit in enumerate(("Thumb", "Index", "Middle", "Ring", "Little")):
        for part, number in (("Proximal", ""), ("Intermediate", "1"), ("Distal", "2"), ("Tip", "Nub")):
            bone = bone.replace(digit + part, f"Finger{k}{number}")
    return "Bip01 " + bone.replace("Left", "L ").replace("Right", "R ").replace("LowerArm", "Forearm")


NAMINGS = {
    "Biped": lambda k, bone: _biped(bone),
    "VRoid": lambda k, bone: (
        "J_Bip_"
        + bone.replace("Left", "L_")
        .replace("Right", "R_")
        .replace("Proximal", "1")
        .replace("Intermediate", "2")
        .replace("Distal", "3")
    ),
    "Mixamo": lambda k, bone: (
        "mixamorig:" + bone.replace("UpperArm", "Arm").replace("LowerArm", "ForeArm").replace("Little", "HandPinky")
    ),
    "unknown": lambda k, bone: f"Bone.{k:03}",
}


@pytest.mark.parametrize("naming", NAMINGS)
def test_bones_are_found_by_any_names_or_by_none(rig, rng, naming):
    other = renamed(scrambled(rig, rng), NAMINGS[naming])
    found = {place: rig.bones[other.bones.index(bone)] for place, bone in map_of(limbs_of(other, {})).items()}
    assert found == map_of(limbs_of(rig, {})) and found["upper_arm.L"] == "LeftUpperArm"


def test_a_missing_finger_and_a_missing_bone_do_not_matter(rig):
    take = take_of(right=[hand("fist")])
    gone = dict.fromkeys(("little_proximal.R", "little_intermediate.R", "little_distal.R", "index_distal.R"), "")
    played = Played(take, rig, gone, follow="fingers", touch=False)
    assert not any("Little" in c.bone or c.bone == "RightIndexDistal" for c in played.channels)
    ours = take.bodies["right"].joints[0]
    theirs = [played.head(f"RightIndex{p}")[0] for p in ("Proximal", "Intermediate", "Tip")]
    bends = [unit(b - a) @ unit(c - b) for a, b, c in (ours[[5, 6, 8]], theirs)]
    assert abs(np.diff(np.degrees(np.arccos(bends)))) < 6


def test_a_hand_with_no_hierarchy_is_found_by_its_skin_and_holds_together(rig):
    right = np.flatnonzero(rig.lineage[:, rig.bones.index("RightHand")] & [name != "RightCuff" for name in rig.bones])
    half, numbers = len(rig.vertices) // 2, np.zeros(len(rig.bones), int)
    numbers[right] = np.arange(len(right))
    lists = {name: [getattr(rig, name)[b] for b in right] for name in ("bones", "rotation_modes", "blocked")}
    skin = {
        "vertices": rig.vertices[half:],
        "skin_bones": numbers[rig.skin_bones[half:]],
        "skin_weights": rig.skin_weights[half:],
    }
    flat = replace(
        rig,
        **lists,
        **skin,
        parents=np.full(len(right), -1),
        rest=rig.rest[right],
        limits=rig.limits[right],
        triangles=rig.triangles[len(rig.triangles) // 2 :] - half,
    )
    take = made_up_take()
    with pytest.warns(HandtakeWarning, match="only a right hand"):
        assert worst_degrees(Played(take, flat, touch=False), take) < 0.1
    unnamed = map_of(limbs_of(renamed(flat, NAMINGS["unknown"]), {}))
    assert {place: bone and flat.bones[int(bone[5:])] for place, bone in unnamed.items()} == map_of(limbs_of(flat, {}))
    with pytest.warns(HandtakeWarning, match="mirrored"):
        assert Played(take_of(left=[hand("fist", "left")]), flat).channels


def test_a_body_without_fingers_is_refused(rig):
    kept = [
        k
        for k, name in enumerate(rig.bones)
        if not rig.lineage[k, [rig.bones.index(s + "Hand") for s in ("Left", "Right")]].any()
    ]
    lists = {name: [getattr(rig, name)[b] for b in kept] for name in ("bones", "rotation_modes", "blocked")}
    bare = replace(
        rig,
        **lists,
        parents=rig.parents[kept],
        rest=rig.rest[kept],
        limits=rig.limits[kept],
        skin_bones=0 * rig.skin_bones,
        skin_weights=0 * rig.skin_weights,
        deformers=np.ones(len(kept), bool),
    )
    with pytest.raises(HandtakeError, match="no bones that look like a hand's"):
        limbs_of(bare, {})


def test_a_wrong_map_is_refused_by_name(rig):
    for chosen, cause in (
        ({"ring_distal.L": "LeftRingProximal"}, "twice"),
        ({"wrist.R": ""}, r"no bone for wrist\.R"),
        ({"elbow.R": "Hips"}, "no place"),
    ):
        with pytest.raises(HandtakeError, match=cause):
            limbs_of(rig, chosen)
    with pytest.raises(HandtakeError, match="no right arm"):
        Played(
            made_up_take(),
            replace(rig, deformers=np.ones(len(rig.bones), bool), skin_weights=0 * rig.skin_weights),
            {"forearm.R": ""},
            follow="arm",
        )


def test_a_preset_comes_back_as_it_was_saved_in_any_encoding(tmp_path):
    bones, path = {"wrist.R": "手首 é", "forearm.R": ""}, tmp_path / "carte é.JSON"
    write_map(bones, path)
    assert read_map(path) == bones
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode("utf-16"))
    assert read_map(path) == bones
    assert (
        read_map(Path(__file__).parents[1] / "samples" / "version-1-map.json")["index_distal.R"] == "RightIndexDistal"
    )
    for text, cause in (
        ("[1]", "not a bone map"),
        (json.dumps({"format": "handtake bone map", "version": 1, "bones": {"wrist.L": None}}), "wrist.L no name"),
        (json.dumps({"format": "handtake bone map", "version": 2, "bones": {}}), "newer"),
    ):
        path.write_text(text)
        with pytest.raises(HandtakeError, match=cause):
            read_map(path)


def test_two_hands_that_are_named_for_one_side_are_told_apart(rig):
    same = renamed(rig, lambda k, bone: bone.replace("Left", "Right") + ".001" * bone.startswith("Left"))
    found = map_of(limbs_of(same, {}))
    assert (found["wrist.L"], found["index_distal.L"]) == ("RightHand.001", "RightIndexDistal.001")
    with pytest.raises(HandtakeError, match="other hand's wrist"):
        limbs_of(rig, {"index_distal.R": "LeftIndexTip"})


def test_finger_bones_that_move_no_skin_keep_their_places(rig):
    bare = [k for k, name in enumerate(rig.bones) if name == "RightIndexProximal" or name.startswith("RightRing")]
    bones = np.where(np.isin(rig.skin_bones, bare), rig.bones.index("RightHand"), rig.skin_bones)
    sparse = replace(rig, skin_bones=bones, deformers=np.ones(len(rig.bones), bool))
    assert map_of(limbs_of(sparse, {})) == map_of(limbs_of(rig, {}))


@pytest.mark.parametrize("version", [0, 1])
def test_a_vrms_own_table_is_read(tmp_path, version):
    rows = {"rightHand": 0, "rightThumbProximal": 1, "leftHand": 2}
    old = {"VRM": {"humanoid": {"humanBones": [{"bone": bone, "node": node} for bone, node in rows.items()]}}}
    new = {"VRMC_vrm": {"humanoid": {"humanBones": {bone: {"node": node} for bone, node in rows.items()}}}}
    text = json.dumps({"nodes": [{"name": name} for name in "手bc"], "extensions": (old, new)[version]}).encode()
    (path := tmp_path / "a.vrm").write_bytes(struct.pack("<4s8xI4s", b"glTF", len(text), b"JSON") + text)
    named = {place: name for place, name in humanoid_map(path).items() if name}
    assert named == {"wrist.R": "手", ("thumb_metacarpal.R", "thumb_proximal.R")[version]: "b"}
    path.write_bytes(path.read_bytes()[:-9])
    assert humanoid_map(path) == {}
