import numpy as np
import pytest

from handtake.observe.consensus import hands_among, vote
from helpers import hand, mean_mm
from multi_view import keypoints_of, looking

TURNS = (0.0, 0.8, -0.9, 2.0)


def seen_by_all(joints, right=0.95):
    return [keypoints_of(joints, looking(turn), view, right) for view, turn in enumerate(TURNS)]


@pytest.mark.parametrize("wrong", range(4))
def test_a_camera_that_disagrees_is_voted_out(wrong):
    joints = hand("relaxed").joints
    observations = seen_by_all(joints)
    observations[wrong] = seen_by_all(joints + np.array([0.0, 0.04, 0.02]))[wrong]
    agreed = vote(observations, None)
    assert {each.view for each in agreed.inliers} == set(range(4)) - {wrong} and mean_mm(agreed.joints, joints) < 0.01


def test_one_camera_places_a_hand_by_its_size():
    joints = hand("relaxed", size=0.8).joints
    agreed = vote(seen_by_all(joints)[1:2], 0.8)
    assert len(agreed.inliers) == 1 and mean_mm(agreed.joints, joints) < 25


def test_observations_are_sorted_into_two_hands(rng):
    left, right = (hand("open", side, place=(x, 0.09, 0.45)).joints for side, x in (("left", 0.07), ("right", -0.07)))
    mixed = seen_by_all(left, 0.05) + seen_by_all(right)[:3]
    first, second = hands_among([mixed[k] for k in rng.permutation(7)])
    assert mean_mm(first.joints, left) < 0.01 and mean_mm(second.joints, right) < 0.01
    assert [seen.keypoints.right for seen in (*first.inliers, *second.inliers)] == [0.05] * 4 + [0.95] * 3
