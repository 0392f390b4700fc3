import numpy as np
import pytest

from characters import take_of
from handtake import HandtakeError
from handtake.take.timecode import frame_at
from helpers import hand, made_up_take


def test_mirroring_reflects_every_joint_and_swaps_the_sides():
    take = made_up_take()
    mirrored = take.cleaned(mirror=True)
    for side, other in (("left", "right"), ("right", "left")):
        assert np.allclose(mirrored.bodies[other].joints, take.bodies[side].joints * (-1, 1, 1), equal_nan=True)


def test_a_loop_ends_on_its_first_pose_at_its_first_speed(take):
    joints, old = take.cleaned(loop=0.4).bodies["right"].joints, take.bodies["right"].joints
    assert np.allclose(joints[0], joints[-1], atol=1e-6) and np.allclose(joints[0], old[12], atol=1e-6)
    assert np.abs(joints[-2] - old[11]).max() < 0.04 * np.abs(old[-2] - old[11]).max()


def test_trimming_keeps_numbers_and_times_and_drops_a_hand_that_is_not_there():
    trimmed = made_up_take(first=100).cleaned(frames=slice(108, 112))
    assert trimmed.frames.tolist() == [108, 109, 110, 111] and trimmed.times[0] == 108 / 30
    assert list(trimmed.bodies) == ["right"]


@pytest.mark.parametrize(("motion", "turns"), [("in-place", True), ("fingers", False)])
def test_holding_the_wrist_leaves_the_fingers_moving(motion, turns):
    take = made_up_take()
    old, new = take.bodies["right"], take.cleaned(motion=motion).bodies["right"]
    assert np.ptp(new.joints[:, 0], axis=0).max() < 1e-9
    assert (np.ptp(new.rotations[:, 0], axis=0).max() > 0.1) == turns
    assert np.allclose(*(np.linalg.norm(m.joints - m.joints[:, :1], axis=-1) for m in (old, new)))


def test_levelling_twice_is_levelling_once():
    once = made_up_take().cleaned(tilt=30, roll=5)
    assert np.allclose(once.cleaned(tilt=30, roll=5).bodies["right"].joints, once.bodies["right"].joints)


def test_more_smoothing_is_smoother(take):
    jerks = [np.abs(np.diff(take.cleaned(smooth=s).bodies["right"].joints, 2, axis=0)).mean() for s in (0, 0.25, 0.6)]
    assert jerks[0] > jerks[1] > jerks[2]


@pytest.mark.parametrize(
    ("choices", "said"),
    [
        ({"smooth": float("nan")}, "from 0 to 1"),
        ({"motion": "still"}, "in-place"),
        ({"loop": 5}, "too short"),
        ({"loop": 0.3}, "left hand is missing"),
        ({"frames": slice(50, 60)}, "frames 0 to 23"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(choices, said):
    with pytest.raises(HandtakeError, match=said):
        made_up_take().cleaned(**choices)


@pytest.mark.parametrize(
    ("text", "fps", "frame"),
    [
        (" -12 ", 24, -12),
        ("01:00:00:00", 24, 86400),
        ("01:00:00:00", 29.97, 108000),
        ("00:01:00;02", 29.97, 1800),
        ("01:00:00;00", 29.97, 107892),
        ("00:10:00;00", 59.94, 35964),
    ],
)
def test_timecodes(text, fps, frame):
    assert frame_at(text, fps) == frame


@pytest.mark.parametrize("text", ["", "1.5", "00:61:00:00", "00:00:00:24", "10:00"])
def test_what_is_no_timecode_is_refused(text):
    with pytest.raises(HandtakeError, match="not a frame"):
        frame_at(text, 24)


def shaky(rng):
    take = take_of(right=[hand("relaxed") for _ in range(60)])
    motion = take.bodies["right"]
    motion.parameters[:, motion.body.angles] += rng.normal(0, 0.03, motion.parameters[:, motion.body.angles].shape)
    motion.parameters[:, :3] *= rng.normal(1, 0.02, (60, 1))
    return take


def test_one_finger_is_smoothed_in_a_range_and_nothing_else(rng):
    take = shaky(rng)
    old, new = (t.bodies["right"] for t in (take, take.cleaned(smooth_parts=[("right.index", 1, slice(20, 40))])))
    column = old.body.angles.start + old.body.skeleton.angles.index("index_intermediate")
    assert new.parameters[20:40, column].std() < 0.6 * old.parameters[20:40, column].std()
    assert np.allclose(new.joints[:, 9:], old.joints[:, 9:]) and np.allclose(new.joints[:15], old.joints[:15])


def test_the_distance_is_smoothed_along_the_line_of_sight(rng):
    take = shaky(rng)
    old, new = (t.bodies["right"].joints[:, 0] for t in (take, take.cleaned(smooth_parts=[("distance", 0.7)])))
    assert new[:, 2].std() < 0.4 * old[:, 2].std() and np.allclose(take.camera.project(new), take.camera.project(old))


@pytest.mark.parametrize(
    ("given", "cause"), [(("toe", 1), "no part"), (("hand", 2), "cannot be"), (("left", 1, slice(70, 80)), "no frame")]
)
def test_a_wrong_part_to_smooth_is_refused(rng, given, cause):
    with pytest.raises(HandtakeError, match=cause):
        shaky(rng).cleaned(smooth_parts=[given])
