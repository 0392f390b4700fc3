"""What touches from one camera, by the picture or because the user says so; and the scale that the user gives."""

from dataclasses import replace

import numpy as np
import pytest

import handtake
from edits import Reel
from fake_detector import FakeDetector, Shown
from handtake import HandtakeError, Take
from handtake.cli.main import main
from handtake.footage.clip import Frame
from handtake.model.hand import rest_length
from handtake.model.pose import Pose
from handtake.solver.levenberg import solve
from handtake.solver.system import placed
from handtake.take.motion import Motion
from handtake.terms.attraction import Attraction
from handtake.terms.prior import Prior
from handtake.tracking.api.dragging import dragged, joint_at
from handtake.tracking.offline.known_touches import hand_touches_in
from helpers import SAMPLES, hand
from multi_view import CAMERA
from side_view import skin_figures

pytestmark = pytest.mark.filterwarnings("ignore::handtake.errors.HandtakeWarning")
BLACK = np.zeros((CAMERA.height, CAMERA.width, 3), np.uint8)
TIMES = np.arange(30) / 30


class Loose:
    """A pinch as a detector gives it: in line, and apart in depth."""

    def __init__(self, apart):
        pose = hand("pinch", place=(0, 0.09, 0.6))
        terms = [*placed([Attraction(np.array([4]), np.array([8]), 0.006, 0.0005)], 0, 0), Prior.near(pose, 0.3)]
        self.body = pose.body
        self.joints = solve([pose], terms, 10)[0].joints.copy()
        self.joints[2:5] *= 1 + np.array([[0.3], [0.65], [1]]) * apart / 0.55


def video(count):
    clip = Reel(Frame(0, 0.0, CAMERA, np.zeros(BLACK.shape[:2], np.float32), lambda: BLACK) for _ in range(count))
    clip.has_depth = False
    return clip


def tracked(poses, **options):
    return handtake.track(video(len(poses)), detectors=[FakeDetector([[Shown(pose)] for pose in poses])], **options)


def tips_mm(take, finger=8):
    joints = take.hands["right"].joints
    return 1000 * np.linalg.norm(joints[:, 4] - joints[:, finger], axis=1)


def motion(poses):
    return Motion(poses[0].body, np.array([pose.x[: pose.body.size + 1] for pose in poses]), np.ones(len(poses)))


def two_hands(depth, across=0.03, speed=0.0):
    left = [hand("open", "left", place=(across + speed * (time - 0.5), 0.09, 0.8 + depth)) for time in TIMES]
    bodies = {"left": motion(left), "right": motion([hand(place=(0, 0.09, 0.8))] * len(TIMES))}
    return Take(np.arange(len(TIMES)), TIMES, 30.0, CAMERA, bodies)


def test_tips_that_stay_together_in_the_picture_touch_and_are_a_contact():
    take = tracked([Loose(0.02)] * 10)
    assert tips_mm(take).max() < 11
    assert {(c.hand, c.part, c.other) for c in take.contacts} == {
        ("right", "thumb", "right"),
        ("right", "index", "right"),
    }
    assert {(c.hand, c.other) for c in take.cleaned(mirror=True).contacts} == {("left", "left")}


def test_a_pin_elsewhere_leaves_a_pinch_closed_and_the_other_digits_alone(monkeypatch):
    monkeypatch.setattr("handtake.tracking.api.mend.footage_of", lambda *_: video(16))
    take = tracked([hand("relaxed", place=(0, 0.09, 0.6))] * 6 + [Loose(0.02)] * 10)
    before = take.hands["right"].joints
    pin = {"little_tip": CAMERA.project(before[2])[20] + (2, 2)}
    mended = handtake.mend(take, "right", {2: pin})
    assert tips_mm(mended)[9:].max() < 11 and {c.part for c in mended.contacts} == {"thumb", "index"}
    assert np.abs(mended.hands["right"].joints[:, 9:13] - before[:, 9:13]).max() < 0.003


def test_tips_that_are_only_in_line_stay_apart():
    take = tracked([Loose(0.06)] * 10)
    assert tips_mm(take).min() > 20 and not take.contacts


@pytest.mark.parametrize(
    ("placing", "touches"),
    [({"depth": 0.1}, 1), ({"depth": 0.3}, 0), ({"depth": 0.1, "across": 0.25}, 0), ({"depth": 0.1, "speed": 0.6}, 0)],
    ids=["resting", "far behind", "beside", "passing"],
)
def test_hands_touch_if_they_meet_in_the_picture_and_stay_so(placing, touches):
    assert len(hand_touches_in(two_hands(**placing).hands, TIMES)) == touches


@pytest.mark.parametrize("depth", [-0.12, 0.12, 0.003])
def test_two_hands_are_made_to_touch_along_the_line_of_sight(depth):
    before = two_hands(depth)
    take = handtake.touch(before, "left", "right", frames=slice(10, 20))
    gaps, sunk = skin_figures(take, range(10, 20)).T
    assert gaps.max() < 4 and sunk.max() < 3 and any(c.other == "left" for c in take.contacts)
    for side, own in take.hands.items():
        assert np.abs(CAMERA.project(own.joints.mean(1)) - CAMERA.project(before.hands[side].joints.mean(1))).max() < 2
        assert np.abs(np.diff(own.joints, axis=0)).max() < 0.012


def test_the_command_closes_a_stated_pinch_and_leaves_the_rest(tmp_path, capsys):
    before = replace(two_hands(0), bodies={"right": motion([hand("relaxed")] * 30)})
    before.save(tmp_path / "a.take")
    touch = ["--touch", "Right.Thumb", "right.middle", "12:20"]
    assert main(["mend", str(tmp_path / "a.take"), *touch, "-o", str(tmp_path / "b.take")]) == 0
    after = Take.load(tmp_path / "b.take")
    assert tips_mm(after, 12)[12:20].max() < 11 < tips_mm(after, 12)[10] < tips_mm(before, 12)[10]
    assert np.allclose(after.hands["right"].joints[:7], before.hands["right"].joints[:7], atol=1e-6)
    assert "pinches: frames 1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("first", "second", "frames", "said"),
    [
        ("left", "right", slice(40, 50), "No frame"),
        ("left", "right", slice(0, 5), "too far"),
        ("left", "left.thumb", slice(0, 5), "two parts"),
        ("left.pinky", "right", slice(0, 5), "no part"),
        ("left", "right", (0, 5), "slice"),
        ("left", "right", slice(5, 5), "has no frame"),
        ("left", "right", slice(-5, 5), "has no frame"),
    ],
)
def test_a_touch_that_cannot_be_is_refused(first, second, frames, said):
    with pytest.raises(HandtakeError, match=said):
        handtake.touch(two_hands(0, across=0.4), first, second, frames=frames)


def test_a_dragged_fingertip_gets_there_by_its_own_finger():
    pose = hand("relaxed")
    wanted = CAMERA.project(hand("relaxed", index_proximal=45, index_intermediate=60, index_distal=30).joints[[8]])[0]
    moved = dragged(pose, CAMERA, {"index_tip": wanted}, 0)
    assert np.abs(CAMERA.project(moved.joints[[8]]) - wanted).max() < 1
    assert np.abs(moved.joints[9:] - pose.joints[9:]).max() < 0.003
    with pytest.raises(HandtakeError, match="cannot reach"):
        dragged(pose, CAMERA, {"index_tip": (1, 1)}, 0)
    with pytest.raises(HandtakeError, match="Choose from wrist"):
        dragged(pose, CAMERA, {"index": wanted}, 0)


def test_a_dragged_wrist_takes_the_hand_along():
    pose = hand("relaxed")
    x = pose.x.copy()
    x[0] += 0.05
    moved = dragged(pose, CAMERA, {"wrist": CAMERA.project(x[None, :3])[0]}, 0)
    assert np.allclose(moved.joints, Pose(pose.body, x).joints, atol=0.001)


def test_the_joint_that_is_dragged_is_the_nearest_in_the_picture():
    take = two_hands(0, across=0.25)
    assert joint_at(take, 3, CAMERA.project(take.hands["left"].joints[3])[16] + 2) == ("left", "ring_tip")


@pytest.mark.parametrize("live", [False, True])
def test_a_hands_length_fixes_the_scale(live):
    truth = hand("relaxed", size=0.8, place=(0, 0.07, 0.5))
    found = tracked([truth] * 6, hand_length=0.8 * rest_length(truth.body), live=live).hands["right"]
    assert np.abs(found.joints[-1] - truth.joints).max() < 0.015
    with pytest.raises(HandtakeError, match="190mm"):
        tracked([truth], hand_length=190)


@pytest.mark.parametrize("name", ["version-1-hand.glb", "version-1.dh"])
def test_a_personal_hand_or_a_table_fixes_the_scale(name):
    truth = hand("relaxed", size=0.195 / 0.183, place=(0, 0.07, 0.6))  # as long as those are
    found = tracked([truth] * 6, rig=SAMPLES / name).hands["right"]
    assert rest_length(found.body) == pytest.approx(0.195, abs=0.004)
    assert np.abs(found.joints[-1] - truth.joints).max() < 0.02
