"""One depth camera, with nothing learned: Ehlers and Klüssendorff."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from handtake.detect.layout import hand_centre
from handtake.detect.palm import Background, OpenHand, open_hand
from handtake.footage.clip import Frame
from handtake.geometry.rotation import frame_along, rotvec_from_matrix, unit
from handtake.model.anatomy import PALM, SIDES, TIPS
from handtake.model.body import POSITION, ROTATION
from handtake.model.natural import named_angles
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.observe.patch import FOREARM, HAND, OTHER, Patch
from handtake.tracking.config.modalities import GEOMETRIC
from handtake.tracking.modalities.depth_score import score_depth
from handtake.tracking.modalities.sources import Sources
from handtake.tracking.modalities.starts import with_angles
from handtake.tracking.state import BodyState, Frameset, HandFit, HandObservation

_AHEAD = np.array([0.0, 0.0, 1.0])


class GeometricDepth:
    """A hand is found open, with its palm to the camera. After that it is the points near where it last was."""

    score = staticmethod(score_depth)

    def __init__(self, sources: Sources) -> None:
        self._performers = sources.performers
        self._background = Background()

    def begin(self, frameset: Frameset, hands: Mapping[str, Pose], upcoming: Frameset | None) -> None:
        self._background.update(frameset.first.depth)

    def detect(self, frameset: Frameset, known: Sequence[Pose]) -> Iterator[list[HandObservation]]:
        frame = frameset.first
        taken = [hand_centre(pose.joints) for pose in known]
        for blob in self._background.hand_blobs(frame.depth, frame.camera):
            hand = open_hand(blob, frame.depth, frame.camera)
            if hand and all(np.linalg.norm(hand.centre - centre) > GEOMETRIC.same_hand_m for centre in taken):
                taken.append(hand.centre)
                patch = _sphere(frame, hand.centre, hand.direction, hand.reach)
                yield [HandObservation(side, [_facing(hand, self._performers[side].model)], [patch]) for side in SIDES]

    def observe(self, frameset: Frameset, hand: BodyState, others: Sequence[BodyState]) -> HandObservation | None:
        centre = _palm_centre(hand.pose)
        patch = _sphere(frameset.first, centre, unit(centre - hand.pose.joints[0]), GEOMETRIC.reach_m * hand.pose.size)
        return HandObservation(hand.name, [hand.pose], [patch])

    def mirror(self, frameset: Frameset, fit: HandFit) -> HandObservation | None:
        """The side is settled when the hand is found."""
        return None


def _sphere(frame: Frame, centre: Array, direction: Array, reach: float) -> Patch:
    patch = Patch.around(frame, centre, GEOMETRIC.radius * reach)
    offsets = (patch.points - centre) / reach
    arm = offsets @ direction < -GEOMETRIC.wrist_radius
    inside = np.linalg.norm(offsets, axis=-1) < np.where(arm, GEOMETRIC.forearm_radius, GEOMETRIC.radius)
    patch.labels[:] = np.where(inside & (patch.depth > 0), np.where(arm, FOREARM, HAND), OTHER)
    return patch.without_plane()


def _facing(hand: OpenHand, model: Pose) -> Pose:
    """`model`, open, with its palm on the one that was found."""
    pose = with_angles(model, named_angles(model.body.skeleton, "open"))
    spoke = (pose.joints[TIPS].mean(0) - _palm_centre(pose)) @ (pose.transforms[0, :, :3] / pose.size)
    x = pose.x.copy()
    x[ROTATION] = rotvec_from_matrix(frame_along(hand.direction, _AHEAD) @ frame_along(spoke * (1, 1, 0), _AHEAD).T)
    palm = hand.centre + unit(hand.centre) * GEOMETRIC.palm_depth_m
    x[POSITION] += palm - _palm_centre(Pose(pose.body, x.copy(), pose))
    return Pose(pose.body, x, pose)


def _palm_centre(pose: Pose) -> Array:
    return pose.joints[PALM].mean(0)
