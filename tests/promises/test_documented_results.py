"""What the manual of 0597280 says of results, and of the keywords that no signature shows."""

from operator import attrgetter

import numpy as np
import pytest

import boards
import handtake
from helpers import SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::handtake.errors.HandtakeWarning")


def test_a_takes_bodies_contacts_gestures_and_viewpoints(take):
    right = take.bodies["right"]
    assert (right.joints.shape, right.rotations.shape) == ((30, 21, 3), (30, 21, 4))
    assert right.joint_names.index("index_tip") == 8
    assert right.present.all() and right.confidence.shape == (30,) and right.doubtful() == []
    contact = handtake.Take.load(SAMPLES / "version-2.take").contacts[0]
    assert attrgetter("hand", "part", "other")(contact) == ("right", "thumb", "box") and contact.start < contact.end
    gesture = take.gestures[0]
    assert (gesture.hand, gesture.name) == ("right", "TIMRL") and gesture.start < gesture.end
    viewpoint = handtake.Take.load(SAMPLES / "version-2-cameras.take").viewpoints[1]
    assert (viewpoint.name, viewpoint.camera.width, viewpoint.world_from_camera.shape) == ("côté", 90, (4, 4))


def test_the_keywords_of_cleaned(take):
    choices = {"smooth": 0.1, "tolerance": 0.001, "motion": "in-place", "tilt": 5, "roll": 2, "loop": 0.1}
    cleaned = take.cleaned(frames=slice(2, 20), mirror=True, **choices)
    assert list(cleaned.bodies) == ["left"] and cleaned.frames[-1] == 19


def test_a_clips_frames_and_a_trackers_hands(clip_folder):
    clip = handtake.open_clip(clip_folder)
    assert (clip.fps, len(clip), len(clip.times), clip.has_depth) == (30, 30, 30, True)
    tracker = handtake.Tracker(clip.camera, fps=clip.fps)
    for frame, _ in zip(clip, range(5), strict=False):
        hands = tracker.step(frame.depth, color=frame.color, time=frame.time)
    assert hands["right"].joints.shape == (21, 3) and hands["right"].confidence > 0.4
    assert hands["right"].size == pytest.approx(1, abs=0.2)


def test_a_personal_hand():
    hand = handtake.fit(measures={"length": 0.19})
    assert (hand.side, hand.mirrored().side, hand.texture, hand.missing) == ("right", "left", None, ())
    assert hand.measures["length"] == pytest.approx(0.19, abs=0.001)


def test_a_data_set_and_a_folder_of_clips(own_clip, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    made = handtake.synthesize(out / "set", frames=2, renderer="depth", size=(64, 48), workers=1)
    assert (made.folder, made.frames, made.rendered, made.missing) == (out / "set", 2, 2, 0)
    options = {"live": True, "frames": slice(4), "footage": {"color": False}}
    assert handtake.track_all(own_clip.parent, out, workers=1, **options) == {own_clip: ""}


def test_a_camera_a_recording_and_a_calibration(tmp_path):
    pictures = boards.filmed(boards.drawn(8, 5), 0.0005, 0, np.arange(8) * 0.45)
    video = boards.write_video(tmp_path / "front.mp4", pictures)
    (camera,) = handtake.cameras(video)
    assert attrgetter("name", "serial", "usb", "depth")(camera) == ("A video", str(video), "", False)
    assert camera.modes == ("640x480@30",)
    made = handtake.record(tmp_path / "clip", camera=video)
    assert (made.frames, made.dropped, made.dropped_color, made.fault) == (8, 0, 0, "")
    result = handtake.calibrate(video)
    (front,) = result.cameras
    assert front.name == "front" and front.lens.camera.fx == pytest.approx(620, rel=0.03)
    assert np.allclose(front.camera_from_world, np.eye(4)) and isinstance(front.advice, tuple)
    assert front.error == pytest.approx(result.error)
