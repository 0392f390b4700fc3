"""Two layers of forests: hand against arm, and then the hand's parts, by viewpoint. Sridhar 2016, section 3."""

from dataclasses import dataclass

import cv2
import numpy as np

from handtake.detect.crop import Crop
from handtake.detect.forest import FAR, levels, shipped, surface_pixels
from handtake.detect.layout import POSE_PIXELS, POSE_REACH, hand_centre, hand_direction
from handtake.detect.masks import masked_patch
from handtake.footage.clip import Frame
from handtake.model.hand import PALM_PART
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.observe.patch import HAND, OTHER, Patch

VIEWPOINTS = ("front", "back", "thumb", "little")
PART_COUNT = 6  # the palm and the five digits
_BLUR = 1.0  # pixels: neighbours outvote a stray one


@dataclass(frozen=True, eq=False)
class Cutout:
    """The first layer's view of the place where a hand last was."""

    crop: Crop
    picture: Array  # as forests take it
    probabilities: Array  # (N, N, 3) of other, forearm and hand
    wrist: Array
    viewpoint: str

    @classmethod
    def of(cls, frame: Frame, side: str, near: Pose) -> "Cutout":
        centre, left = hand_centre(near.joints), side == "left"
        crop = Crop.around(centre, hand_direction(near.joints), POSE_REACH * near.size, left)
        picture = levels(crop.picture(frame.depth, frame.camera, POSE_PIXELS))
        axes = near.transforms[0, :, :3] * (-1 if left else 1, 1, 1)
        return cls(crop, picture, probabilities("forest-arm", picture), near.joints[0], viewpoint(axes, centre))

    @property
    def hand_alone(self) -> Array:
        return np.where(self.probabilities.argmax(-1) == HAND, self.picture, FAR).astype(np.int8)

    def patch(self, frame: Frame) -> Patch:
        logs = np.log(self.probabilities + 0.01).transpose(2, 0, 1)
        return masked_patch(frame, self.crop, np.ascontiguousarray(logs[1:] - logs[OTHER]), self.wrist)

    def parts(self) -> Array:
        """The second layer: each of the crop's pixels has a label of `model.hand`, or 0 if it is not the hand."""
        picture = self.hand_alone
        return np.where(picture < FAR, probabilities(f"forest-{self.viewpoint}", picture).argmax(-1) + PALM_PART, 0)

    def part_probabilities(self, patch: Patch) -> Array:
        """(H, W, 6): the second layer's probabilities, for each of the patch's pixels."""
        found = cv2.dilate(probabilities(f"forest-{self.viewpoint}", self.hand_alone), np.ones((2, 2), np.uint8))
        places = np.zeros((*patch.depth.shape, 2))
        places[patch.depth > 0] = self.crop.encode(patch.points[patch.depth > 0])[:, :2]
        columns, rows = np.moveaxis(((places + 1) * POSE_PIXELS / 2).astype(int).clip(0, POSE_PIXELS - 1), -1, 0)
        return found[rows, columns]


def viewpoint(axes: Array, centre: Array) -> str:
    """Which side of a right hand faces the camera. The columns of `axes` are the wrist's."""
    little, _, back = -centre @ axes
    return VIEWPOINTS[int(np.argmax([-back, back, -little, little]))]


def probabilities(forest: str, picture: Array) -> Array:
    """(N, N, classes): the trees' mean, which is 0 off the surface."""
    pixels = surface_pixels(picture)
    votes = shipped(forest).reach(picture, pixels).mean(1, dtype=np.float32) / 255
    found = np.zeros((*picture.shape, votes.shape[1]), np.float32)
    found[pixels[:, 1], pixels[:, 0]] = votes
    return cv2.GaussianBlur(found, (0, 0), _BLUR) * (np.abs(picture) < FAR)[..., None]
