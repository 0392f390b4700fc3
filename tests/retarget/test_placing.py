"""Where a character's arms go: as the performer's, against its head, out of its trunk, and back when a hand is gone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from characters import Played, character, take_of
from handtake import HandtakeError, HandtakeWarning
from handtake.geometry.rigid import carried
from handtake.geometry.rotation import unit
from handtake.retarget.arms import STAGE_FROM_UPRIGHT
from handtake.retarget.hull import Hull
from handtake.retarget.trunk import trunk_of
from handtake.take.arms import Arms
from helpers import hand


@pytest.fixture(scope="module")
def rig():
    return character()


def performing(wrist, elbow, frames=5):
    """A performer who faces the camera from 1.5 m, with shoulders at its height."""
    pose = hand("point", place=(0, 0, 1))
    pose.x[:3] += np.subtract(wrist, pose.joints[0])
    take = take_of(right=[pose] * frames)
    left = [(0.19, 0, 1.5), (0.19, 0.3, 1.5), (0.19, 0.57, 1.5)]
    joints = np.array([(0, -0.22, 1.5), left[0], (-0.19, 0, 1.5), left[1], elbow, left[2], wrist])
    arms = Arms(np.tile(joints, (frames, 1, 1)), np.tile((np.pi + 0.24, 0, 0), (frames, 1)), np.ones((frames, 7)))
    return replace(take, arms=arms)


def without(take, rows):
    motion = take.bodies["right"]
    parameters = motion.parameters.copy()
    parameters[rows] = np.nan
    return replace(take, bodies={"right": replace(motion, parameters=parameters)})


def arm(played):
    return np.stack([played.head(f"Right{name}") for name in ("UpperArm", "LowerArm", "Hand")], axis=1)


@pytest.mark.parametrize("elbow", [(-0.3, 0.27, 1.43), (-0.48, 0.06, 1.45)])
def test_the_arm_points_as_the_performers_does(rig, elbow):
    take = performing(np.add(elbow, (-0.05, -0.1, -0.245)), elbow)
    theirs = unit(np.diff(take.arms.joints[0, [2, 4, 6]], axis=0)) @ STAGE_FROM_UPRIGHT.T
    assert (unit(np.diff(arm(Played(take, rig))[0], axis=0)) * theirs).sum(1).min() > np.cos(np.radians(5))


@pytest.mark.parametrize("neck", [0.0, 0.08])
def test_a_fingertip_at_the_chin_lands_at_the_chin_however_long_the_neck(rig, neck):
    rest = rig.rest.copy()
    rest[rig.bones.index("Head"), 2, 3] += neck
    tip = np.diff(hand("point").joints[[0, 8]], axis=0)[0]
    played = Played(performing((0, -0.15, 1.41) - tip, (-0.2, 0.25, 1.35)), replace(rig, rest=rest))
    skull = trunk_of(played.limbs["right"]).skull
    assert np.linalg.norm(played.head("RightIndexTip")[0] - skull.centre - (0, -0.08, -0.08)) < 0.035


def test_a_hand_is_kept_out_of_the_chest_and_can_be_adjusted(rig):
    take = performing((-0.1, 0.15, 1.25), (-0.25, 0.27, 1.42))
    plain, pushed = Played(take, rig), Played(take, rig, offset=(0.05, -0.2, 0))
    torso = trunk_of(plain.limbs["right"]).torso
    assert torso.gaps(pushed.head("RightHand")[None])[0].min() > 0
    assert np.allclose(
        arm(Played(take, rig, offset=(0, 0.03, 0.05)))[0, 2] - arm(plain)[0, 2], (0, -0.03, 0.05), atol=0.008
    )
    reaches = [np.linalg.norm(np.diff(arm(p)[0, ::2], axis=0)) for p in (plain, Played(take, rig, reach=1.2))]
    assert reaches[1] / reaches[0] == pytest.approx(1.2, abs=0.02)
    lifted = arm(Played(take, rig, elbow=40))[0] - arm(plain)[0]
    assert lifted[1, 0] < -0.05 and lifted[1, 2] > 0.03 and np.abs(lifted[2]).max() < 1e-6


@pytest.mark.parametrize("back", [0.3, 0.45, 1.0])
def test_an_offset_does_not_take_a_hand_through_the_chest(rig, back):
    pushed = Played(performing((-0.02, 0.3, 1.25), (-0.25, 0.27, 1.42)), rig, offset=(0, -back, 0))
    torso = trunk_of(pushed.limbs["right"]).torso
    assert pushed.head("RightHand")[0, 1] < torso.centre[1] - 0.5 * torso.halves[1]


def test_adjusting_arms_that_do_not_follow_is_warned_of(rig):
    with pytest.warns(HandtakeWarning, match="have no effect"):
        Played(take_of(right=[hand()]), rig, follow="fingers", elbow=10)


def test_an_absent_hand_returns_or_holds_or_glides_and_never_jumps(rig):
    take = without(take_of(right=[hand(place=(0.003 * k, 0.09, 0.45)) for k in range(100)]), slice(10, 90))
    paths = {way: Played(take, rig, absent=way).head("RightHand") for way in ("return", "hold", "glide")}
    assert max(np.linalg.norm(np.diff(path, axis=0), axis=1).max() for path in paths.values()) < 0.1
    assert np.allclose(paths["return"][50], rig.heads[rig.bones.index("RightHand")])
    assert np.allclose(paths["hold"][50], paths["hold"][9], atol=1e-4)
    assert np.linalg.norm(paths["glide"][50] - paths["glide"][9]) > 0.08
    assert np.allclose(paths["return"][[9, 90]], paths["glide"][[9, 90]])


def test_an_arm_that_is_seen_goes_on_following_without_its_hand(rig):
    take = performing((-0.3, 0.15, 1.2), (-0.3, 0.27, 1.43), frames=60)
    path = Played(without(take, slice(10, None)), rig).head("RightHand")
    assert np.linalg.norm(path[-1] - path[0]) < 0.05


@pytest.mark.parametrize(("absent", "moves"), [("return", True), ("hold", False), ("glide", False)])
def test_a_hand_that_is_told_to_stay_does_so_though_its_arm_is_seen_to_drop(rig, absent, moves):
    take = without(performing((-0.3, 0.15, 1.2), (-0.3, 0.27, 1.43), frames=60), slice(10, None))
    take.arms.joints[20:, 6] = (-0.3, 0.54, 1.43)
    path = Played(take, rig, absent=absent).head("RightHand")
    assert np.linalg.norm(path[-1] - path[9]) > 0.3 if moves else np.allclose(path[-1], path[9], atol=0.002)


def test_a_cut_is_crossed_without_a_leap(rig):
    take = take_of(right=[hand(place=(0.3 * (k >= 20), 0.09, 0.45)) for k in range(40)])
    steps = [np.linalg.norm(np.diff(Played(take, rig, blend=s).head("RightHand"), axis=0), axis=1) for s in (0, 0.3)]
    assert steps[0].max() > 0.2 and steps[1].max() < 0.05


def test_the_forearm_shares_the_twist_of_a_wrist_alone(rig):
    poses = [hand() for _ in range(3)]
    for k, pose in enumerate(poses):
        pose.x[3:6] = (Rotation.from_euler("y", 0.8 * k) * Rotation.from_rotvec(pose.x[3:6])).as_rotvec()
    take = take_of(right=poses)
    played = Played(take, rig, follow="wrist")
    played_arm = played.limbs["right"].rest_arm
    fore, wrist = (played.moves[rig.bones.index(name)] for name in ("RightLowerArm", "RightHand"))
    assert np.allclose(played_arm.twists(np.eye(4)[None], fore), played_arm.twists(fore, wrist), atol=1e-6)
    assert np.ptp(played_arm.twists(fore, wrist)) > 0.6
    assert np.allclose(carried(fore, played_arm.joints[2]), played_arm.joints[2])


@pytest.mark.parametrize("choice", [{"blend": -1}, {"absent": "stay"}, {"offset": (0, 0)}, {"reach": np.nan}])
def test_a_wrong_choice_is_refused_by_name(rig, choice):
    with pytest.raises(HandtakeError, match=f"{next(iter(choice))} cannot be"):
        Played(take_of(right=[hand()]), rig, **choice)


def test_a_hull_is_a_spheres_and_leaves_out_a_horn(rng):
    points = np.vstack([unit(rng.normal(size=(4000, 3))), np.outer(np.linspace(1, 2, 40), (1, 0, 0))])
    gaps, ways = Hull.around(points).gaps(1.5 * (tried := unit(rng.normal(size=(50, 1, 3)))))
    assert np.abs(gaps - 0.5).max() < 0.07 and (ways * tried).sum(-1).min() > 0.95
