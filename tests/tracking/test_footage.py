"""The floors that real footage, and renders of a hand that is not ours, must stay above."""

import warnings
from functools import cache

import numpy as np
import pytest

import handtake
import rendered
from edits import Reel, edited
from handtake.errors import HandtakeWarning
from handtake.footage.clip import Frame
from handtake.synth.sensor import SENSORS
from helpers import needs_shared
from reference import FOOTAGE, labels, score, scorer
from robustness import recovery

pytestmark = needs_shared

FLOORS = {  # found, joints_mm, fingers, bad
    "ego-palm": (0.98, 11, 0.86, 0.05),
    "ego-side": (0.98, 15, 0.65, 0.1),
    "ego-back": (0.98, 20, 0.8, 0.39),  # the goal for bad is 0.3, which is not reached
    "blocks/cam3": (0.8, 20, 0.5, 1),
}


@cache
def scores(clip, live=False):
    return score(handtake.track(FOOTAGE / clip, live=live), clip)


@pytest.mark.parametrize("clip", FLOORS)
def test_labelled_clips(clip):
    (found, joints, fingers, bad), figures = FLOORS[clip], scores(clip)["right"]
    assert figures["found"] >= found and figures["joints_mm"] <= joints
    assert figures["fingers"] >= fingers and figures["bad"] <= bad
    assert list(scores(clip)) == ["right"]


@pytest.mark.parametrize("clip", ["ego-palm", "ego-side", "ego-back"])
def test_live_is_at_most_a_quarter_worse(clip):
    live = scores(clip, live=True)
    assert list(live) == ["right"] and live["right"]["found"] >= 0.98
    assert live["right"]["joints_mm"] <= 1.25 * scores(clip)["right"]["joints_mm"]


def test_a_realsense_recording_tracks_as_its_folder_does(tmp_path):
    from realsense import SoftwareCamera

    clip = handtake.open_clip(FOOTAGE / "ego-palm")
    camera, frames = SoftwareCamera(clip.camera, 0.000125, fps=round(clip.fps)), ((f.time, f.depth) for f in clip)
    take = handtake.track(camera.write_db3(tmp_path / "a.db3", frames))
    assert np.allclose(take.times, clip.times, atol=1e-5)
    assert score(take, "ego-palm")["right"]["joints_mm"] == pytest.approx(
        scores("ego-palm")["right"]["joints_mm"], abs=0.5
    )


def test_a_left_hand_before_a_face():
    figures = scores("room")["left"]
    assert figures["found"] >= 0.9 and figures["outside"] <= 0.06 and figures["unexplained"] <= 0.15


def test_a_side_that_is_a_guess_is_said_to_be():
    with pytest.warns(HandtakeWarning, match="sure of its side"):
        handtake.track(FOOTAGE / "blocks/cam3", frames=slice(38, 52))
    with warnings.catch_warnings(action="error", category=HandtakeWarning):
        handtake.track(FOOTAGE / "ego-side", frames=slice(200, 215))


def test_backwards_mirrored_and_thinned_at_once():
    clip = handtake.open_clip(FOOTAGE / "ego-side")
    order = range(len(clip) - 100, 0, -3)
    bodies = handtake.track(edited(clip, order, mirror=True)).bodies
    figures = scorer().against_labels(bodies["left"].joints * (-1000, 1000, 1000), labels("ego-side")[order])
    assert list(bodies) == ["left"] and figures["found"] >= 0.98
    assert figures["joints_mm"] <= 1.25 * scores("ego-side")["right"]["joints_mm"]


def test_the_hand_is_back_within_three_frames():
    assert max(recovery("ego-palm")) < 3


@pytest.mark.parametrize(("name", "nearest"), [("ego-palm", 0.55), ("room", 1.1)])
def test_real_clutter_alone_gives_no_hand(name, nearest):
    clip = handtake.open_clip(FOOTAGE / name)
    frames = [Frame(0, 0.0, f.camera, np.where(f.depth > nearest, f.depth, 0)) for f in map(clip.frame, range(60, 120))]
    with pytest.raises(handtake.HandtakeError, match="No hand"):
        handtake.track(Reel(frames))


@pytest.mark.parametrize("size", [0.8, 1.2])
def test_another_hands_length_is_found(size):
    assert rendered.length_ratio(size, "time-of-flight") == pytest.approx(1, abs=0.05)


def test_another_hands_bends_are_found():
    assert rendered.bend_error("time-of-flight", frames=90) < 12


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_still_hand_is_still_and_a_tap_is_kept(sensor):
    assert rendered.still_shake(sensor) < 0.3 and rendered.tap_travel(sensor) > 0.9
