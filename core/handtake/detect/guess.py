"""A guess of a hand's joints, side and outline, from one frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from handtake.arrays import Array
from handtake.detect import layout, network
from handtake.detect.crop import Crop
from handtake.detect.layout import MASK_PIXELS, NODES, POSE_CELLS, POSE_PIXELS, POSE_REACH
from handtake.detect.masks import masked_patch
from handtake.footage.clip import Frame
from handtake.observe.patch import Patch

_TICKS = (2 * np.arange(POSE_CELLS) + 1) / POSE_CELLS - 1
_CELLS = np.stack([np.tile(_TICKS, POSE_CELLS), np.repeat(_TICKS, POSE_CELLS), np.zeros(POSE_CELLS**2)])[:, None]
_ODDS_A_METRE, _CUT_OFF_ODDS = 1000.0, 12.0
_UNSURE = 0.012  # metres of spread
_EDGE = 0.025  # metres
_CENTRED, _UPRIGHT = 0.16, 0.3  # of the crop's reach: a guess that is nearer the middle than this is not made again


@dataclass(frozen=True, eq=False)
class Guess:
    side: str  # what the network was told to see
    crop: Crop
    nodes: Array  # (NODES, 3)
    spreads: Array  # (NODES, 2): the error to expect, in metres, across the line of sight and along it
    presence: float  # the log of the odds that there is a hand of either side
    side_odds: float  # the log of the odds that it is of this side
    cut_off: bool  # whether the fingers reach the edge of the picture
    mask: Array  # (2, MASK_PIXELS, MASK_PIXELS): the log odds of forearm and of hand, each against other

    @property
    def centre(self) -> Array:
        return layout.hand_centre(self.nodes)

    @property
    def direction(self) -> Array:
        return layout.hand_direction(self.nodes)

    @cached_property
    def spread(self) -> float:
        """The joints' mean, in metres of an average hand."""
        return float(np.linalg.norm(self.spreads[:-1], axis=1).mean()) * POSE_REACH / self.crop.reach

    @property
    def sureness(self) -> float:
        """From 0 to 1. An unsure guess is not merely loose: it may be of another pose altogether."""
        return 1 / (1 + (self.spread / _UNSURE) ** 6)

    @property
    def clarity(self) -> float:
        """Above 0 for what is plainly a hand, and below for a forearm or a scrap of furniture.

        The network will see a hand in those, but cannot say which hand, or where its joints are. A forearm
        that the edge of the picture cuts off looks most like one.
        """
        return self.presence + abs(self.side_odds) - _ODDS_A_METRE * self.spread - _CUT_OFF_ODDS * self.cut_off

    def patch(self, frame: Frame) -> Patch:
        return masked_patch(frame, self.crop, self.mask, self.nodes[0])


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
    presence = np.logaddexp(odds[layout.RIGHT], odds[layout.LEFT]) - odds[layout.NO_HAND]
    mask = mask.reshape(3, 2, 2, MASK_PIXELS // 2, -1).transpose(0, 3, 1, 4, 2).reshape(3, MASK_PIXELS, MASK_PIXELS)
    side_odds = odds[layout.RIGHT] - odds[layout.LEFT]
    nodes, camera = np.ascontiguousarray(crop.decode(places.T)), frame.camera
    fingers, margin = camera.project(nodes[2:-1]), _EDGE * camera.fx / crop.centre[2]
    cut_off = bool(((fingers < margin) | (fingers + margin > (camera.width, camera.height))).any())
    return Guess(side, crop, nodes, spreads, presence, side_odds, cut_off, (mask[1:] - mask[0]).clip(-6, 6))
