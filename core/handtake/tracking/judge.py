"""Judging a pose by rendering it and comparing with the picture."""

import numpy as np

from handtake.arrays import Array, kernel
from handtake.model.hand import ARM, face_parts
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.observe.patch import HAND, Patch

_WRONG = 0.02  # metres: a pixel that is this far out is wholly wrong
_LEAST_AREA = 0.001  # square metres of hand that must show


def misfit(pose: Pose, patch: Patch) -> float:
    """The mean error, from 0 to 1, over the pixels where either the picture or the render shows the hand."""
    raster = drawn(pose, patch.camera)
    error, pixels = _compare(patch.depth, patch.labels, raster.depth, raster.face, face_parts(pose.body))
    return error / pixels if pixels * patch.pitch**2 > _LEAST_AREA else 1.0


def explained(pose: Pose, patch: Patch) -> Array:
    """Marks the pixels that are surely the hand: the labels and the render agree there."""
    return (patch.labels == HAND) & (np.abs(drawn(pose, patch.camera).depth - patch.depth) < _WRONG / 4)


@kernel
def _compare(depth: Array, labels: Array, render: Array, face: Array, parts: Array) -> tuple[float, int]:
    error, pixels = 0.0, 0
    for v in range(1, depth.shape[0] - 1):
        for u in range(1, depth.shape[1] - 1):
            seen, modelled = depth[v, u], render[v, u]
            if labels[v, u] == HAND:
                ours, theirs, hidden = seen, render, False
            elif face[v, u] >= 0 and parts[face[v, u]] != ARM:
                ours, theirs, hidden = modelled, depth, 0 < seen < modelled - _WRONG / 2
            else:
                continue
            if hidden:
                continue
            # A sensor's outlines are good to a pixel, so a match next door is half as bad as none.
            gap = min(abs(ours - theirs[v, u]), _WRONG)
            beside = min(abs(ours - theirs[v, u - 1]), abs(ours - theirs[v, u + 1]))
            beside = min(beside, abs(ours - theirs[v - 1, u]), abs(ours - theirs[v + 1, u]))
            error += min(gap, (gap + beside) / 2) / _WRONG
            pixels += 1
    return error, pixels
