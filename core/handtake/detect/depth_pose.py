"""The pose network's estimate of a hand's joints, side and outline, from one frame."""

import math
from dataclasses import dataclass, replace

import numpy as np

from handtake.detect import layout, network
from handtake.detect.crop import Crop
from handtake.detect.layout import MASK_PIXELS, NODES, POSE_CELLS, POSE_PIXELS, POSE_REACH
from handtake.detect.masks import masked_patch
from handtake.footage.clip import Frame
from handtake.model.anatomy import JOINTS
from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import Patch
from handtake.support.lazy import lazy

_MOST_ODDS = 6.0  # of the mask
_ODDS_A_METRE, _CUT_OFF_ODDS = 1000.0, 12.0
_UNSURE = 0.012  # metres of spread
_BLURRED = 0.5  # a pose confidence
_DOUBTED = 0.3  # a spread, of the crop's reach
_EDGE = 0.025  # metres
_CENTRED, _UPRIGHT = 0.16, 0.3  # of the crop's reach: an estimate that is nearer the middle than this is not made again


@dataclass(frozen=True, eq=False)
class PoseEstimate:
    side: str  # what the network was told to see
    crop: Crop
    nodes: Array  # (NODES, 3)
    spreads: Array  # (NODES, 2): the error to expect, in metres, across the line of sight and along it
    presence: float  # the log of the odds that there is a hand of either side
    handedness_logit: float  # the log of the odds that it is of this side
    cut_off: bool  # whether the fingers reach the edge of the picture
    mask: Array  # (2, MASK_PIXELS, MASK_PIXELS): the log odds of forearm and of hand, each against other

    @lazy
    def centre(self) -> Array:
        return layout.hand_centre(self.nodes)

    @lazy
    def direction(self) -> Array:
        return layout.hand_direction(self.nodes)

    @lazy
    def spread(self) -> float:
        """The joints' mean, in metres of an average hand."""
        return sum(map(math.hypot, *self.spreads[:-1].T.tolist())) / (NODES - 1) * POSE_REACH / self.crop.reach

    @lazy
    def pose_confidence(self) -> float:
        """From 0 to 1. An unsure estimate is not merely loose: it may be of another pose altogether."""
        return 1 / (1 + (self.spread / _UNSURE) ** 6)

    @property
    def blurred(self) -> bool:
        """Whether the depth shows too little of the fingers to be followed closely."""
        return self.pose_confidence < _BLURRED

    @property
    def objectness(self) -> float:
        """Above 0 for what is plainly a hand, and below for a forearm or a scrap of furniture.

        The network will see a hand in those, but cannot say which hand, or where its joints are. A forearm
        that the edge of the picture cuts off looks most like one.
        """
        return self.presence + abs(self.handedness_logit) - _ODDS_A_METRE * self.spread - _CUT_OFF_ODDS * self.cut_off

    def ignoring(self, *fingers: str) -> "PoseEstimate":
        """With next to nothing to say of these beyond their knuckles, and as sure of the rest."""
        vague = replace(self, spreads=self.spreads.copy())
        nodes = [JOINTS.index(f"{finger}_{part}") for finger in fingers for part in ("intermediate", "distal", "tip")]
        vague.spreads[nodes], vars(vague)["spread"] = _DOUBTED * self.crop.reach, self.spread
        return vague

    def patch(self, frame: Frame) -> Patch:
        return masked_patch(frame, self.crop, self.mask, self.nodes[0])


def estimate_pose(
    frame: Frame, side: str, centre: Array, direction: Array, size: float, looks: int = 3
) -> PoseEstimate:
    """Look at `centre`, and then again wherever the hand turns out to be, up to `looks` times."""
    for _ in range(looks):
        estimate = _look(frame, side, Crop.around(centre, direction, POSE_REACH * size, mirror=side == "left"))
        centre, direction, crop = estimate.centre, estimate.direction, estimate.crop
        across, down, _ = direction.dot(crop.axes).tolist()
        upright = math.hypot(across, max(down, 0)) < _UPRIGHT * crop.reach
        if centre[2] < 0.05 or (upright and math.dist(centre.tolist(), crop.centre.tolist()) < _CENTRED * crop.reach):
            break
    return estimate


def estimate_at(frame: Frame, side: str, joints: Array, size: float, looks: int = 3) -> PoseEstimate:
    """Of the hand that is expected to have about these joints."""
    return estimate_pose(frame, side, layout.hand_centre(joints), layout.hand_direction(joints), size, looks)


def _look(frame: Frame, side: str, crop: Crop) -> PoseEstimate:
    picture = crop.picture(frame.depth, frame.camera, POSE_PIXELS)
    said = network.run("pose", picture[None])
    summary = said["summary"].ravel().astype(float)
    spreads = np.exp(summary[: 2 * NODES].reshape(2, NODES).T - 2.5) * crop.reach
    odds, nodes, camera = summary[2 * NODES :].tolist(), crop.decode(_voted(said["votes"][0])), frame.camera
    presence = float(np.logaddexp(odds[layout.RIGHT], odds[layout.LEFT])) - odds[layout.NO_HAND]
    cut_off = (
        _clearance(nodes[2:-1], camera.lens, camera.width, camera.height) * crop.centre.item(2) < _EDGE * camera.fx
    )
    handedness_logit = odds[layout.RIGHT] - odds[layout.LEFT]
    return PoseEstimate(side, crop, nodes, spreads, presence, handedness_logit, cut_off, _unfolded(said["mask"][0]))


@kernel
def _clearance(points: Array, lens: tuple, width: int, height: int) -> float:
    """The pixels between the picture's edge and the point that shows nearest to it."""
    (fx, fy, cx, cy), least = lens, np.inf
    for i in range(len(points)):
        u, v = points[i, 0] / max(points[i, 2], 1e-6) * fx + cx, points[i, 1] / max(points[i, 2], 1e-6) * fy + cy
        least = min(least, u, v, width - u, height - v)
    return least


@kernel
def _voted(votes: Array) -> Array:
    """(NODES, 3) in the crop: the mean of the cells' votes, by the softmax of their weights.

    A cell has every node's weight, and then their offsets from itself along each axis.
    """
    places = np.zeros((NODES, 3))
    for node in range(NODES):
        most, total = votes[0, 0, node], 0.0
        for row in range(POSE_CELLS):
            for column in range(POSE_CELLS):
                most = max(most, votes[row, column, node])
        for row in range(POSE_CELLS):
            for column in range(POSE_CELLS):
                weight = np.exp(votes[row, column, node] - most)
                total += weight
                for axis, cell in enumerate(((2 * column + 1) / POSE_CELLS - 1, (2 * row + 1) / POSE_CELLS - 1, 0.0)):
                    places[node, axis] += weight * (cell + 0.5 * votes[row, column, (1 + axis) * NODES + node])
        for axis in range(3):
            places[node, axis] /= total
    return places


@kernel
def _unfolded(mask: Array) -> Array:
    """`PoseEstimate.mask`, from cells that each have two by two pixels of other, forearm and hand."""
    odds = np.empty((2, MASK_PIXELS, MASK_PIXELS), np.float32)
    for kind in range(2):
        for v in range(MASK_PIXELS):
            for u in range(MASK_PIXELS):
                pixel = v % 2 * 2 + u % 2
                lead = mask[v // 2, u // 2, 4 * (kind + 1) + pixel] - mask[v // 2, u // 2, pixel]
                odds[kind, v, u] = min(max(lead, -_MOST_ODDS), _MOST_ODDS)
    return odds
