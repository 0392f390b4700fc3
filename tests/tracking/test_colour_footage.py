"""The floors for real footage that has colour."""

from functools import cache

import pytest

import handtake
from helpers import needs_shared
from reference import FOOTAGE, score

pytestmark = [needs_shared, pytest.mark.usefixtures("landmarks"), pytest.mark.filterwarnings("ignore:.*calibration")]


@cache
def scores(clip, method="auto", depth=True, frames=(None,)):
    footage = handtake.open_clip(FOOTAGE / clip, depth=depth)
    return score(handtake.track(footage, method=method, frames=slice(*frames)), clip)


def test_four_colour_cameras():
    ((side, figures),) = scores("blocks", depth=False).items()
    assert side == "right" and figures["found"] >= 0.97 and figures["joints_mm"] <= 8.5
    assert figures["fingers"] >= 0.78 and figures["shake_mm"] <= 3


def test_their_depth_does_no_harm():
    assert scores("blocks")["right"]["joints_mm"] <= scores("blocks", depth=False)["right"]["joints_mm"] + 1


def test_landmarks_help_one_depth_camera():
    figures = scores("blocks/cam3")["right"]
    assert figures["found"] >= 0.97 and figures["joints_mm"] <= 12 and figures["fingers"] >= 0.7


def test_two_videos():
    assert scores("desk", frames=(200, 260))["right"]["raw_joints_mm"] <= 12


def test_mending_from_a_frame_that_is_right_does_no_harm():
    take = handtake.track(FOOTAGE / "desk", frames=slice(220, 240))
    before, after = (
        score(t, "desk")["right"]["raw_tips_mm"] for t in (take, handtake.mend(take, "right", {222: None}))
    )
    assert after < before + 2


def test_two_hands_in_eight_cameras_have_their_sides():
    assert all(scores("two-hands-still")[side]["raw_joints_mm"] <= 15 for side in ("left", "right"))


@pytest.mark.parametrize(("method", "limit"), [("anisotropic", 25), ("contour", 15)])
def test_the_papers_methods_follow_without_landmarks(method, limit):
    figures = scores("blocks", method, depth=False)["right"]
    assert figures["found"] >= 0.97 and figures["joints_mm"] <= limit and figures["fingers"] >= 0.4
