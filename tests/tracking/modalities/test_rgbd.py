from dataclasses import replace

import numpy as np
import pytest

from handtake.detect.detectors import Detectors
from handtake.footage.clip import Shot
from handtake.model.pose import Pose
from handtake.observe.keypoints import KeypointObservation, Keypoints2D
from handtake.tracking.modalities.depth import NetworkDepth
from handtake.tracking.modalities.prefetch import KeypointPrefetch
from handtake.tracking.modalities.rgbd import with_keypoints
from handtake.tracking.modalities.sources import Sources
from handtake.tracking.state import BodyState, Frameset
from helpers import hand, photo


def pointing(finger):
    body, x = hand().body, hand("fist").x.copy()
    own = body.angles.start + np.flatnonzero([name.startswith(finger) for name in body.skeleton.angles])
    x[own] = hand().x[own]
    return Pose(body, x)


def keypoints_of(pose, frame):
    depths = (pose.joints[:, 2] / pose.joints[0, 2] - 1) * frame.camera.fx
    return KeypointObservation.of(
        Shot(0, frame, np.eye(4)), Keypoints2D(frame.camera.project(pose.joints), depths, 0.99, 0.99)
    )


@pytest.mark.parametrize(("landmarks_show", "used"), [("middle", True), ("none", False), ("the index", False)])
def test_landmarks_that_lack_or_misname_a_plain_finger_are_not_used(landmarks_show, used):
    pose = pointing("middle")
    frame = photo(pose)
    seen = keypoints_of(hand("fist") if landmarks_show == "none" else pose, frame)
    if landmarks_show == "the index":
        swapped = seen.keypoints.pixels[[*range(5), *range(9, 13), *range(5, 9), *range(13, 21)]]
        seen = replace(seen, keypoints=replace(seen.keypoints, pixels=swapped))
    body = BodyState("right", pose)
    by_depth = NetworkDepth(Sources(Detectors([]), {})).observe(Frameset.single(frame), body, ())
    assert (seen in with_keypoints(by_depth, frame, body, seen).keypoints) == used


def test_the_frame_after_a_search_in_the_background_does_not_wait_for_it(monkeypatch):
    asked, pose = [], hand()

    class Search:
        def __init__(self, work):
            pass

        def result(self):
            asked.append(index)

    monkeypatch.setattr("handtake.tracking.modalities.prefetch.Task", Search)
    prefetch, frame = KeypointPrefetch(Detectors([])), photo(pose)
    for index in range(4):
        prefetch.detect(Frameset.single(replace(frame, index=index, time=index / 30)), [], any_known=True)
    assert asked == [2]
