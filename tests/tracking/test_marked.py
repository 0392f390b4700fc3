from dataclasses import replace

import numpy as np
import pytest

from handtake.footage.clip import Shot
from handtake.model.pose import Pose
from handtake.observe.sighting import Marks, Sighting
from handtake.tracking import marked
from handtake.tracking.learned import GuessingEyes
from handtake.tracking.marked_views import with_marks
from helpers import hand, photo


def pointing(finger):
    body, x = hand().body, hand("fist").x.copy()
    own = body.angles.start + np.flatnonzero([name.startswith(finger) for name in body.skeleton.angles])
    x[own] = hand().x[own]
    return Pose(body, x)


def sighting_of(pose, frame):
    depths = (pose.joints[:, 2] / pose.joints[0, 2] - 1) * frame.camera.fx
    return Sighting.of(Shot(0, frame, np.eye(4)), Marks(frame.camera.project(pose.joints), depths, 0.99, 0.99))


@pytest.mark.parametrize(("landmarks_show", "used"), [("middle", True), ("none", False), ("the index", False)])
def test_landmarks_that_lack_or_misname_a_plain_finger_are_not_used(landmarks_show, used):
    pose = pointing("middle")
    frame = photo(pose)
    sighting = sighting_of(hand("fist") if landmarks_show == "none" else pose, frame)
    if landmarks_show == "the index":
        swapped = sighting.marks.pixels[[*range(5), *range(9, 13), *range(5, 9), *range(13, 21)]]
        sighting = replace(sighting, marks=replace(sighting.marks, pixels=swapped))
    view = with_marks(GuessingEyes().follow(frame, "right", pose), frame, "right", sighting, pose)
    assert (view.sighting is sighting) == used


def test_the_frame_after_a_glance_does_not_wait_for_it(landmarks, monkeypatch):
    asked, pose = [], hand()

    class Glance:
        def __init__(self, work):
            pass

        def result(self):
            asked.append(index)

    monkeypatch.setattr(marked, "Begun", Glance)
    eyes, frame = marked.MarkedEyes(), photo(pose)
    eyes._needy = {"right": (pose.joints, False)}  # a hand that is followed weakly, so that every frame is searched
    for index in range(4):
        list(eyes.search(replace(frame, index=index, time=index / 30), [], dict.fromkeys(("left", "right"), pose)))
    assert asked == [2]
