"""What the two networks take and give. Training and tracking both read it from here."""

import numpy as np

from handtake.model.anatomy import JOINTS, MIDDLE_KNUCKLE
from handtake.numeric.arrays import Array

NODES = len(JOINTS) + 1  # the joints, then a point in the forearm

FOLD = 4  # squares of this many pixels a side enter a network as the channels of one pixel

POSE_PIXELS, POSE_REACH = 64, 0.115  # reach in metres, for an average hand
POSE_CELLS, MASK_PIXELS = 8, 32
RIGHT, LEFT, NO_HAND = range(3)  # what the pose network takes its crop for

FINDER_PIXELS, FINDER_REACH, FINDER_BATCH = 32, 0.16, 8

_CENTRE = np.full(len(JOINTS), 0.8 / len(JOINTS)) + 0.2 * np.eye(len(JOINTS))[0]


def hand_centre(joints: Array) -> Array:
    """The middle of a crop. The wrist counts for more, or it would fall off the edge of an open hand's."""
    return _CENTRE @ joints[..., : len(JOINTS), :]


def hand_direction(joints: Array) -> Array:
    return joints[..., MIDDLE_KNUCKLE, :] - joints[..., 0, :]
