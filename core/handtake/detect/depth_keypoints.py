"""Our own networks as a keypoint detector, for a depth camera that is one of several."""

from collections.abc import Sequence

from handtake.detect.depth_pose import PoseEstimate, estimate_at, estimate_pose
from handtake.detect.finder import find_hands
from handtake.detect.layout import hand_centre
from handtake.footage.clip import Frame
from handtake.model.anatomy import SIDES
from handtake.numeric.arrays import Array
from handtake.numeric.logistic import sigmoid
from handtake.observe.keypoints import Keypoints2D, size_of

_LEAST_OBJECTNESS = -6.0  # a logit
_UNSURE_PRESENCE = 0.55  # of a hand whose joints it is not sure of
_NEAREST = 0.05  # metres


class DepthKeypointDetector:
    reads_color = False
    follows = True

    def detect(self, frame: Frame, known: Sequence[Array], most: int) -> list[Keypoints2D]:
        found = []
        for proposal in find_hands(frame, [hand_centre(joints) for joints in known])[:most]:
            estimates = (estimate_pose(frame, side, proposal.centre, proposal.direction, 1.0) for side in SIDES)
            best = max(estimates, key=lambda estimate: estimate.handedness_logit)
            if best.objectness > _LEAST_OBJECTNESS:
                found.append(_projected(best, frame))
        return found

    def refine(self, frame: Frame, side: str, joints: Array, fast: bool) -> Keypoints2D | None:
        return _projected(estimate_at(frame, side, joints, size_of(joints)), frame)


def _projected(estimate: PoseEstimate, frame: Frame) -> Keypoints2D:
    joints = estimate.nodes[:-1]
    depths = (joints[:, 2] / max(joints[0, 2], _NEAREST) - 1) * frame.camera.fx
    presence = (_UNSURE_PRESENCE + (1 - _UNSURE_PRESENCE) * estimate.pose_confidence) * sigmoid(estimate.presence)
    right = estimate.handedness_logit if estimate.side == "right" else -estimate.handedness_logit
    return Keypoints2D(frame.camera.project(joints), depths, presence, sigmoid(right))
