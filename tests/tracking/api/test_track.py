from dataclasses import replace

import numpy as np
import pytest

import handtake
from edits import Reel, edited
from handtake import HandtakeError, Tracker
from handtake.synth import scenery
from handtake.synth.performance import CAMERA, CLOTH, SKIN, Studio
from handtake.tracking.config.modalities import DEPTH_SEARCH
from handtake.tracking.online.frame_fit import FrameFitter
from helpers import hand, mean_mm, photo


@pytest.fixture(scope="module")
def clip(clip_folder):
    return handtake.open_clip(clip_folder)


@pytest.mark.parametrize(("method", "limit"), [("auto", 4), ("mesh", 8), ("skeleton", 16)])
def test_each_method_finds_a_hand_and_follows_it_into_a_fist(clip, poses, method, limit):
    take = handtake.track(clip, method=method)
    assert list(take.bodies) == ["right"] and take.bodies["right"].present[2:].all()
    assert mean_mm(take.bodies["right"].joints[2:], [pose.joints for pose in poses[2:]]) < limit


def test_a_mirrored_clip_gives_a_left_hand(clip, take):
    mirrored = edited(clip, range(len(clip)), mirror=True)
    bodies = handtake.track(mirrored).bodies
    assert list(bodies) == ["left"]
    assert mean_mm(bodies["left"].joints * (-1, 1, 1), take.bodies["right"].joints) < 2
    with pytest.raises(HandtakeError, match="shows a left hand, but no right"):
        handtake.track(mirrored, hands="right")


def test_two_runs_give_the_same_take(clip, take):
    assert np.array_equal(handtake.track(clip).bodies["right"].parameters, take.bodies["right"].parameters)


def test_live_uses_only_the_past_and_is_what_the_tracker_gives(clip):
    whole, start = (handtake.track(clip, live=True, frames=f).bodies["right"].joints for f in (None, slice(6)))
    tracker = Tracker(clip.camera)
    last = [tracker.step(frame.depth, frame.color) for frame in clip][-1]
    assert np.allclose(whole[:6], start, equal_nan=True)
    assert np.allclose(tracker.take().bodies["right"].joints, whole, equal_nan=True, atol=1e-5)
    assert np.allclose(last["right"].joints, whole[-1], atol=1e-5)


def test_short_gaps_are_bridged_and_long_ones_left_empty(clip, poses):
    motion = handtake.track(edited(clip, range(30), blank={4, 5, *range(14, 24)})).bodies["right"]
    assert np.flatnonzero(~motion.present).tolist() == list(range(14, 24))
    assert mean_mm(motion.joints[4], poses[4].joints) < 6
    assert motion.doubtful() == [(4, 5), (14, 23)]


def test_live_has_the_hand_back_within_three_frames(clip):
    present = handtake.track(edited(clip, range(30), blank=range(10, 20)), live=True).bodies["right"].present
    assert not present[10:20].any() and present[22:].all()


@pytest.mark.parametrize(("blanks", "fitted"), [(5, ["right"]), (30, ["left", "right"])])
def test_a_hand_that_is_soon_back_is_fitted_only_as_its_own_side(clip, monkeypatch, blanks, fitted):
    tracker, sides, fit_new = Tracker(clip.camera), [], FrameFitter.fit_new
    for frame in edited(clip, [*range(10), *[9] * blanks], blank=range(10, 10 + blanks)):
        tracker.step(frame.depth)
    either_side = replace(DEPTH_SEARCH, hopeless_side_logit=-np.inf)
    monkeypatch.setattr("handtake.tracking.modalities.depth.DEPTH_SEARCH", either_side)
    monkeypatch.setattr(FrameFitter, "fit_new", lambda *given: sides.append(given[2].side) or fit_new(*given))
    assert list(tracker.step(clip.frame(10).depth)) == ["right"] and sides == fitted


def test_a_single_frame_is_enough(clip, poses):
    assert mean_mm(handtake.track(clip, frames=slice(3, 4)).bodies["right"].joints, poses[3].joints) < 6


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_person_a_table_and_clutter_are_not_a_hand(seed, live):
    rng = np.random.default_rng(seed)
    solids = scenery.person(np.array([0.1, -0.1, 0.7]), rng) + scenery.clutter(np.array([-0.1, 0, 0.5]), 0.0, rng)
    solids += scenery.table(np.array([0, 0.2, 0.6]), np.array([0, -0.9, -0.4]), rng)
    frames = [Studio(rng).film(k, [(solid, CLOTH) for solid in solids], 0.6) for k in range(15)]
    with pytest.raises(HandtakeError, match="No hand"):
        handtake.track(Reel(frames), live=live)


def test_two_hands_apart_each_get_their_side_and_size(rng):
    poses = {
        "left": hand("point", "left", 0.85, (0.13, 0.09, 0.5)),
        "right": hand("open", "right", 1.1, (-0.1, 0.1, 0.5)),
    }
    solids = [s for p in poses.values() for s in [(p.vertices, p.body.triangles), *scenery.arm(p, rng, False)]]
    take = handtake.track(Reel(Studio(rng).film(k, [(solid, SKIN) for solid in solids], 0.5) for k in range(8)))
    for side, pose in poses.items():
        assert mean_mm(take.bodies[side].joints, pose.joints) < 6


@pytest.mark.parametrize("asked", ["auto", "right"])
def test_skeleton_tells_a_left_hand_that_comes_in_before_a_wall(asked):
    frames = [Studio(np.random.default_rng(0)).film(0, [], 0.45)]
    frames += [photo(hand(side="left", index_spread=10, ring_spread=-8, little_spread=-18), seed) for seed in range(4)]
    tracker = Tracker(CAMERA, method="skeleton", hands=asked)
    assert [list(tracker.step(frame.depth)) for frame in frames][-1] == (["left"] if asked == "auto" else [])


def test_every_third_frame_keeps_true_speed(clip):
    take = handtake.track(clip, frames=slice(0, 12, 3))
    assert take.fps == 10 and np.allclose(take.times, [0, 0.1, 0.2, 0.3])


@pytest.mark.parametrize("frames", [(0, 5), range(5), 3, slice(0.5, 4), slice(0, 5, 0)])
def test_frames_must_be_a_slice(clip, frames):
    with pytest.raises(HandtakeError, match="slice"):
        handtake.track(clip, frames=frames)


def test_a_lens_that_cannot_be_is_refused():
    with pytest.raises(HandtakeError, match="cannot be a lens"):
        Tracker(handtake.Camera(640, 480, 0, 0, 320, 240))


def test_a_giant_hand_casts_doubt_on_the_depth_unit():
    with pytest.warns(UserWarning, match="depth unit"):
        handtake.track(Reel(photo(hand(size=1.5, place=(0, 0.13, 0.65)), seed) for seed in range(6)))


def test_skeleton_finds_one_size_from_half_and_from_one_and_a_half():
    frames = [photo(hand(index_spread=10, ring_spread=-8, little_spread=-18), seed) for seed in range(3)]
    sizes = []
    for size in (0.5, 1.5):
        tracker = Tracker(CAMERA, method="skeleton", size=size)
        sizes.append([tracker.step(frame.depth) for frame in frames][-1]["right"].size)
    assert sizes[0] == pytest.approx(sizes[1], rel=0.03) and sizes[0] == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((np.zeros((360, 480), np.uint16),), "metres"),
        ((np.full((360, 480), 450.0),), "millimetres"),
        ((np.zeros((10, 10)),), "shape"),
        ((np.zeros((360, 480)), np.zeros((360, 480, 3))), "uint8"),
        ((np.zeros((360, 480)), None, 0.0), "in order"),
    ],
)
def test_the_tracker_says_what_is_wrong_with_a_frame(arguments, said):
    tracker = Tracker(CAMERA)
    assert tracker.step(np.full((360, 480), np.nan)) == {}
    with pytest.raises(HandtakeError, match=said):
        tracker.step(*arguments)
