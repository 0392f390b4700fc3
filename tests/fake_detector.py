"""A keypoint detector that reads a script and no picture. It is all that a new detector has to be."""

from dataclasses import dataclass

import numpy as np

from handtake.model.hand import default_hand
from handtake.observe.keypoints import Keypoints2D


@dataclass
class Shown:
    """A hand in a script, and what the detector makes of it."""

    pose: object
    presence: float = 0.99
    right: float | None = None  # by default it is sure of the true side
    detectable: bool = True  # or else it can only be followed


class FakeDetector:
    reads_color = True
    follows = True

    def __init__(self, script, moves=None):
        """`script` has a list of `Shown` for each frame. `moves` give camera_from_first, by a picture's first byte."""
        self.script = script
        self.moves = moves or {}
        self.sizes = set()  # of the pictures that it was given

    def detect(self, frame, known, most):
        new = [hand for hand in self.script[frame.index] if hand.detectable]
        new = [hand for hand in new if all(self._distance(hand, frame, joints) > 0.03 for joints in known)]
        return [self._keypoints(hand, frame) for hand in new[:most]]

    def refine(self, frame, side, joints, fast):
        nearest = min(self.script[frame.index], key=lambda hand: self._distance(hand, frame, joints), default=None)
        return self._keypoints(nearest, frame) if nearest and self._distance(nearest, frame, joints) < 0.08 else None

    def _joints(self, hand, frame):
        move = self.moves.get(frame.color.flat[0], np.eye(4))
        return hand.pose.joints @ move[:3, :3].T + move[:3, 3]

    def _distance(self, hand, frame, joints):
        """Across the line of sight."""
        own = self._joints(hand, frame).mean(0)
        given = joints.mean(0)
        return np.linalg.norm(own - given * own[2] / given[2])

    def _keypoints(self, hand, frame):
        self.sizes.add(frame.color.shape[1::-1])
        joints = self._joints(hand, frame)
        depths = (joints[:, 2] / joints[0, 2] - 1) * frame.camera.fx
        right = float(hand.pose.body is default_hand("right")) if hand.right is None else hand.right
        return Keypoints2D(frame.camera.project(joints), depths, hand.presence, right)
