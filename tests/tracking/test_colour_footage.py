"""The floors for real footage that has colour."""

from functools import cache

import numpy as np
import pytest

import handtake
from helpers import needs_shared
from reference import FOOTAGE, labels, score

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


def test_a_hand_whose_depth_trails_its_colour_keeps_its_side_and_its_landmarks():
    take = handtake.track(FOOTAGE / "blocks/cam1", live=True, frames=slice(16))
    misses = np.linalg.norm(take.bodies["right"].joints * 1000 - labels("blocks/cam1")[:16], axis=-1)
    assert list(take.bodies) == ["right"] and np.nanmean(misses, axis=1).max() < 70


def test_a_hand_that_one_camera_sees_is_soon_found_when_it_enters_another():
    joints = handtake.track(FOOTAGE / "desk", live=True, frames=slice(15)).bodies["right"].joints
    assert np.linalg.norm(joints[13:] * 1000 - labels("desk")[13:15], axis=-1).mean() < 30
