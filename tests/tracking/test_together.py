"""The floors for hands that touch and for props, on real footage and on renders of hands that are not ours."""

import numpy as np
import pytest

import handtake
import together
from acts import act
from helpers import needs_shared
from reference import FOOTAGE, score

pytestmark = needs_shared


def test_hands_that_cross_are_both_kept():
    take = handtake.track(FOOTAGE / "crossing", frames=slice(30, 110))  # the first pass, which hides the left hand
    figures = score(take, "crossing")
    assert all(motion.present.mean() >= 0.9 for motion in take.bodies.values())
    assert figures["right"]["joints_mm"] <= 14 and figures["left"]["joints_mm"] <= 24


def test_a_ball_in_the_hand():
    figures = together.real("ball", frames=slice(80, 120))
    assert figures["prop"] == 1 and figures["origin_mm"] <= 7 and figures["outside"] <= 0.08


def test_a_block_lies_still_and_then_goes_with_the_hand():
    figures = together.real("blocks/cam3")
    assert figures["prop"] >= 0.97 and figures["still"] <= 3 and figures["carried"] < 50


@pytest.mark.parametrize("clip", ["bottle", "stir"])
def test_two_hands_at_a_table_have_their_sides(clip):
    take = handtake.track(FOOTAGE / clip)
    left, right = take.bodies["left"], take.bodies["right"]
    assert min(left.present.mean(), right.present.mean()) >= 0.7
    assert np.nanmin(right.joints[:, 0, 0] - left.joints[:, 0, 0]) > 0


@pytest.mark.parametrize(("name", "frames"), [("interlacing", slice(8, 56, 2)), ("turning a box", slice(0, 60, 2))])
def test_another_pair_of_hands(name, frames):
    scene = act(name, frames=frames)
    figures = together.figures(scene, together.tracked(scene))
    assert figures["found"] == 1 and figures["all"] <= 12 and figures["deep"] <= 3 and figures.get("corners", 0) <= 6


def test_no_finger_is_left_through_the_edge_of_a_box_in_a_live_take():
    scene = act("turning a box", "structured-light", slice(60))
    assert together.figures(scene, together.tracked(scene, live=True))["deep"] <= 3
