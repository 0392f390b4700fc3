"""Eyes that use nothing learned: Ehlers and Klüssendorff."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from handtake.arrays import Array
from handtake.detect.palm import Background, OpenHand, open_hand
from handtake.footage.clip import Frame
from handtake.geometry.rotation import frame_along, rotvec_from_matrix, unit
from handtake.model.anatomy import PALM, SIDES, TIPS
from handtake.model.body import POSITION, ROTATION, Body
from handtake.model.natural import named_angles
from handtake.model.pose import Pose
from handtake.observe.patch import FOREARM, HAND, OTHER, Patch
from handtake.tracking.starts import with_angles
from handtake.tracking.view import View

_REACH = 0.135  # metres from an average palm's centre to its furthest fingertip
_SPHERE, _WRIST, _STUB = 1.25, 0.36, 0.8  # in reaches from the palm's centre: all that is kept, and toward the arm
_PALM_DEPTH = 0.013  # metres from an average palm's skin to its bones
_ONE_HAND = 0.08  # metres


class ReferenceEyes:
    """A hand is found open, with its palm to the camera. After that it is the points near where it last was."""

    without_props = False

    def __init__(self) -> None:
        self._background = Background()

    def see(self, frame: Frame, hands: Mapping[str, Pose], upcoming: Frame | None) -> None:
        self._background.update(frame.depth)

    def search(self, frame: Frame, known: Sequence[Array], models: dict[str, Pose]) -> Iterator[list[View]]:
        taken = list(known)
        for blob in self._background.hand_blobs(frame.depth, frame.camera):
            hand = open_hand(blob, frame.depth, frame.camera)
            if hand and all(np.linalg.norm(hand.centre - centre) > _ONE_HAND for centre in taken):
                taken.append(hand.centre)
                patch = _sphere(frame, hand.centre, hand.direction, hand.reach)
                yield [View(side, patch, [_facing(hand, models[side])]) for side in SIDES]

    def follow(self, frame: Frame, side: str, near: Pose) -> View | None:
        centre = _palm_centre(near)
        return View(side, _sphere(frame, centre, unit(centre - near.joints[0]), _REACH * near.size), [near])

    def mirror(self, frame: Frame, side: str, other: Pose, body: Body) -> View | None:
        """The side is settled when the hand is found."""
        return None


def _sphere(frame: Frame, centre: Array, direction: Array, reach: float) -> Patch:
    patch = Patch.around(frame, centre, _SPHERE * reach)
    offsets = (patch.points - centre) / reach
    distances, arm = np.linalg.norm(offsets, axis=-1), offsets @ direction < -_WRIST
    kept = (patch.depth > 0) & (distances < np.where(arm, _STUB, _SPHERE))
    patch.labels[:] = np.where(kept, np.where(arm, FOREARM, HAND), OTHER)
    return patch


def _facing(hand: OpenHand, model: Pose) -> Pose:
    """`model`, open, with its palm on the one that was found."""
    pose = with_angles(model, named_angles(model.body.skeleton, "open"))
    axes = pose.transforms[0, :, :3] / pose.size
    spoke = (pose.joints[TIPS].mean(0) - _palm_centre(pose)) @ axes
    own = frame_along(spoke * (1, 1, 0), np.array([0.0, 0.0, 1.0]))
    x = pose.x.copy()
    x[ROTATION] = rotvec_from_matrix(frame_along(hand.direction, np.array([0.0, 0.0, 1.0])) @ own.T)
    x[POSITION] += hand.centre + unit(hand.centre) * _PALM_DEPTH - _palm_centre(Pose(pose.body, x.copy(), pose))
    return Pose(pose.body, x, pose)


def _palm_centre(pose: Pose) -> Array:
    return pose.joints[PALM].mean(0)
