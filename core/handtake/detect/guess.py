"""A guess of a hand's joints, side and outline, from one frame."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array, kernel
from handtake.detect import layout, network
from handtake.detect.crop import Crop
from handtake.detect.layout import MASK_PIXELS, NODES, POSE_CELLS, POSE_PIXELS, POSE_REACH
from handtake.footage.clip import Frame
from handtake.observe.patch import FOREARM, HAND, Patch

_TICKS = (2 * np.arange(POSE_CELLS) + 1) / POSE_CELLS - 1
_CELLS = np.stack([np.tile(_TICKS, POSE_CELLS), np.repeat(_TICKS, POSE_CELLS), np.zeros(POSE_CELLS**2)])[:, None]
_CENTRED, _UPRIGHT = 0.16, 0.3  # of the crop's reach: a guess that is nearer the middle than this is not made again
_PATCH_MARGIN = 1.25
_ARM_KEPT = 0.06  # metres of an average forearm, from the wrist


@dataclass(frozen=True, eq=False)
class Guess:
    side: str  # what the network was told to see
    crop: Crop
    nodes: Array  # (NODES, 3)
    spreads: Array  # (NODES, 2): the error to expect, in metres, across the line of sight and along it
    presence: float  # the chance that there is a hand of either side
    side_odds: float  # the log of the odds that it is of this side
    mask: Array  # (2, MASK_PIXELS, MASK_PIXELS): the log odds of forearm and of hand, each against other

    @property
    def centre(self) -> Array:
        return layout.hand_centre(self.nodes)

    @property
    def direction(self) -> Array:
        return layout.hand_direction(self.nodes)

    def patch(self, frame: Frame) -> Patch:
        """The pixels about the hand, labelled. The forearm is cut off a little behind the wrist."""
        crop = self.crop
        patch = Patch.around(frame, crop.centre, crop.reach * _PATCH_MARGIN)
        wrist, arm_kept = self.nodes[0], _ARM_KEPT * crop.reach / POSE_REACH
        _label(patch.depth, patch.camera.lens, crop.centre, crop.axes, crop.reach, self.mask, wrist, arm_kept, patch.labels)
        return patch


def guess_hand(frame: Frame, side: str, centre: Array, direction: Array, size: float, looks: int = 3) -> Guess:
    """Look at `centre`, and then again wherever the hand turns out to be, up to `looks` times."""
    for _ in range(looks):
        guess = _look(frame, side, Crop.around(centre, direction, POSE_REACH * size, mirror=side == "left"))
        centre, direction, crop = guess.centre, guess.direction, guess.crop
        across, down, _ = direction @ crop.axes
        upright = np.hypot(across, max(down, 0)) < _UPRIGHT * crop.reach
        if centre[2] < 0.05 or (upright and np.linalg.norm(centre - crop.centre) < _CENTRED * crop.reach):
            break
    return guess


def _look(frame: Frame, side: str, crop: Crop) -> Guess:
    picture = crop.picture(frame.depth, frame.camera, POSE_PIXELS)
    votes, summary, mask = (out[0] for out in network.run("pose", picture[None], ("votes", "summary", "mask")))
    votes = votes.reshape(4, NODES, -1)
    weights = np.exp(votes[0] - votes[0].max(1, keepdims=True))
    places = ((0.5 * votes[1:] + _CELLS) * weights).sum(2) / weights.sum(1)
    spreads = np.exp(summary[: 2 * NODES].reshape(2, NODES).T - 2.5, dtype=float) * crop.reach
    odds = summary[2 * NODES :].astype(float)
    presence = 1 - np.exp(odds[layout.NO_HAND] - np.logaddexp.reduce(odds))
    mask = mask.reshape(3, 2, 2, MASK_PIXELS // 2, -1).transpose(0, 3, 1, 4, 2).reshape(3, MASK_PIXELS, MASK_PIXELS)
    side_odds = odds[layout.RIGHT] - odds[layout.LEFT]
    return Guess(side, crop, np.ascontiguousarray(crop.decode(places.T)), spreads, presence, side_odds, (mask[1:] - mask[0]).clip(-6, 6))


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
