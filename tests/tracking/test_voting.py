import numpy as np
import pytest

from handtake.tracking.views.units import _unit_for
from handtake.tracking.views.voting import hands_among, vote
from helpers import hand, mean_mm
from sightings import looking, marked

TURNS = (0.0, 0.8, -0.9, 2.0)


def seen_by_all(joints, right=0.95):
    return [marked(joints, looking(turn), view, right) for view, turn in enumerate(TURNS)]


@pytest.mark.parametrize("wrong", range(4))
def test_a_camera_that_disagrees_is_voted_out(wrong):
    joints = hand("relaxed").joints
    sightings = seen_by_all(joints)
    sightings[wrong] = seen_by_all(joints + np.array([0.0, 0.04, 0.02]))[wrong]
    agreed = vote(sightings, None)
    assert {each.view for each in agreed.sightings} == set(range(4)) - {wrong} and mean_mm(agreed.joints, joints) < 0.01


def test_one_camera_places_a_hand_by_its_size_and_says_that_it_did_not_measure():
    joints = hand("relaxed", size=0.8).joints
    agreed = vote(seen_by_all(joints)[1:2], 0.8)
    assert not agreed.measured and mean_mm(agreed.joints, joints) < 25


def test_sightings_are_sorted_into_two_hands(rng):
    left, right = (hand("open", side, place=(x, 0.09, 0.45)).joints for side, x in (("left", 0.07), ("right", -0.07)))
    mixed = seen_by_all(left, 0.05) + seen_by_all(right)[:3]
    first, second = hands_among([mixed[k] for k in rng.permutation(7)])
    assert mean_mm(first.joints, left) < 0.01 and mean_mm(second.joints, right) < 0.01
    assert first.side_odds("left") > 0 > second.side_odds("left")


@pytest.mark.parametrize("size", [0.75, 1.0, 1.3])
@pytest.mark.parametrize("unit", [0.001, 0.01, 0.0254, 1.0])
def test_a_usual_unit_is_told_by_the_size_of_the_hand(unit, size):
    assert all(_unit_for(size * assumed / unit, assumed)[0] == unit for assumed in (0.001, 1.0))


def test_another_unit_makes_the_hand_an_average_one():
    unit, said = _unit_for(0.001 / 0.15, 0.001)
    assert unit == pytest.approx(0.15) and "150 mm" in said
