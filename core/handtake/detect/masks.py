"""From a detector's mask of a crop to labels on the frame's own pixels."""

import numpy as np

from handtake.detect.crop import Crop
from handtake.detect.layout import POSE_REACH
from handtake.footage.clip import Frame
from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import FOREARM, HAND, Patch

PATCH_MARGIN = 1.25
_ARM_KEPT = 0.06  # metres of an average forearm, from the wrist


def masked_patch(frame: Frame, crop: Crop, mask: Array, wrist: Array) -> Patch:
    """`mask` is (2, N, N): the log odds of forearm and of hand, each against other. The forearm is cut short."""
    patch = Patch.around(frame, crop.centre, crop.reach * PATCH_MARGIN)
    arm_kept = _ARM_KEPT * crop.reach / POSE_REACH
    _label(patch.depth, patch.camera.lens, crop.centre, crop.axes, crop.reach, mask, wrist, arm_kept, patch.labels)
    return patch


@kernel
def _label(
    depth: Array,
    lens: tuple,
    centre: Array,
    axes: Array,
    reach: float,
    mask: Array,
    wrist: Array,
    arm_kept: float,
    labels: Array,
) -> None:
    fx, fy, cx, cy = lens
    distance, last = np.sqrt((centre**2).sum()), mask.shape[1] - 1
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            z = depth[v, u]
            x, y = (u - cx) / fx * z, (v - cy) / fy * z
            along = x * axes[0, 2] + y * axes[1, 2] + z * axes[2, 2]
            if z == 0 or abs(along - distance) > reach:
                continue
            scale = distance / along / reach * mask.shape[1] / 2
            a = (x * axes[0, 0] + y * axes[1, 0] + z * axes[2, 0]) * scale + last / 2
            b = (x * axes[0, 1] + y * axes[1, 1] + z * axes[2, 1]) * scale + last / 2
            if min(a, b) < -3 or max(a, b) > last + 3:
                continue
            a, b = min(max(a, 0.0), last - 1e-3), min(max(b, 0.0), last - 1e-3)
            column, row = int(a), int(b)
            a, b = a - column, b - row
            forearm = hand = 0.0
            for i in range(2):
                for j in range(2):
                    share = (b if i else 1 - b) * (a if j else 1 - a)
                    forearm += share * mask[0, row + i, column + j]
                    hand += share * mask[1, row + i, column + j]
            # The mask is coarse, so it leans toward the hand: the far background was already left out.
            if max(hand, forearm) > -1.0:
                near_wrist = (x - wrist[0]) ** 2 + (y - wrist[1]) ** 2 + (z - wrist[2]) ** 2 < arm_kept**2
                labels[v, u] = HAND if hand > forearm else FOREARM * near_wrist
