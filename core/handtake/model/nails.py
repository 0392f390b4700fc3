"""Where a hand's nails are. They are drawn on the skin, and are no part of its mesh."""

from functools import cache

import numpy as np

from handtake.model.anatomy import DIGITS
from handtake.model.body import Body
from handtake.model.hand import PALM_PART, point_parts
from handtake.numeric.arrays import Array

SQUARENESS = 2.8  # the outline is a superellipse of this power
_MIDDLE, _HALF_LENGTH = 0.68, 0.28  # shares of the way from the last joint to the digit's end
_HALF_WIDTH = 0.35  # of the digit's width
_UNDER = 0.45  # of the digit's depth: this far below its middle a nail has ended, as it has at its rim


def nail_vertices(body: Body) -> Array:
    """(5,) the vertex at the middle of each nail, thumb first, counted from the skin's first."""
    return _nails(body)[0]


def nail_frames(body: Body) -> Array:
    """(5, 3, 4) nail_from_rest: x across and y toward the tip, both 1 at the rim, and z out of the nail."""
    return _nails(body)[1]


def nail_coordinates(frames: Array, rest: Array, digits: Array) -> Array:
    """(N, 3) points at rest, each in the frame of its digit's nail. They are linear, so they can be interpolated."""
    return np.einsum("nab,nb->na", frames[digits, :, :3], rest) + frames[digits, :, 3]


def nail_outline(x: Array, y: Array, z: Array) -> Array:
    """Of nail coordinates: 0 at a nail's middle, 1 on its outline, and more outside. Numba can compile it."""
    return (np.abs(x) ** SQUARENESS + np.abs(y) ** SQUARENESS + z**8) ** (1 / SQUARENESS)


def place_nails(vertices: Array, digits: Array, heads: Array, axes: Array) -> tuple[Array, Array]:
    """The nails' vertices and frames on any skin. `digits` number each vertex's digit, or are -1.

    `heads` and `axes` are those of the five last bones, as a `Skeleton` has them.
    """
    middles, frames = [], []
    for digit, (head, turn) in enumerate(zip(heads, axes, strict=True)):
        mine = np.flatnonzero(digits == digit)
        mine = mine if len(mine) else np.arange(len(vertices))
        local = (vertices[mine] - head) @ turn
        length = local[:, 1].max()
        end = local[local[:, 1] >= min(0.4 * length, length)]
        (width, _, depth), across = np.ptp(end, axis=0), (end[:, 0].min() + end[:, 0].max()) / 2
        off = (local - (across, _MIDDLE * length, end[:, 2].max())) * (1, 1, 0.5)
        middle = np.linalg.norm(off, axis=1).argmin()
        rows = turn.T / np.maximum([_HALF_WIDTH * width, _HALF_LENGTH * length, _UNDER * depth], 1e-4)[:, None]
        middles.append(mine[middle])
        frames.append(np.column_stack([rows, -rows @ vertices[mine[middle]]]))
    return np.array(middles), np.array(frames)


@cache
def _nails(body: Body) -> tuple[Array, Array]:
    skeleton = body.skeleton
    last = [skeleton.bones.index(f"{digit}_distal") for digit in DIGITS]
    digits = np.maximum(point_parts(body)[body.skin].astype(int) - PALM_PART - 1, -1)
    return place_nails(body.points[body.skin], digits, skeleton.heads[last], skeleton.axes[last])
