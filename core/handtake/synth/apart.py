"""Keeping two arms, with what they hold, out of each other. Each stands as many small balls."""

import numpy as np

from handtake.geometry.rigid import carried
from handtake.geometry.rotation import frame_along
from handtake.model.hand import hand_vertices
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array, kernel
from handtake.synth.limbs import FOREARM, Forearm

_SUNK, _SKIN = 0.005, 0.0059  # metres: how far under a surface a ball's centre is, and its radius
_ALONG = np.linspace(0, FOREARM, 21)


def balls_of(hand: Pose, cuff: float | None, held: tuple[Prop, Array] | None) -> Array:
    """(N, 4) centres and radii. `cuff` is where any sleeve starts, and `held` has a prop's (4, 4) place."""
    arm, own = Forearm.of(hand), hand_vertices(hand.body)
    sleeved = (np.inf if cuff is None else cuff - 0.015) < _ALONG
    radii = np.where(sleeved, 0.043 + 0.085 * _ALONG, 0.032 + 0.09 * _ALONG) * arm.size
    balls = [np.column_stack([arm.wrist + np.outer(_ALONG, arm.axes[:, 1]), radii])]
    balls.append(
        np.column_stack(
            [hand.vertices[own] - _SUNK * hand.size * hand.normals[own], np.full(len(own), _SKIN * hand.size)]
        )
    )
    if held:
        points = held[0].field.points[:1500]
        balls.append(np.column_stack([carried(held[1], points), np.full(len(points), 0.1 * held[0].field.radius)]))
    return np.vstack(balls)


def clearance(first: Array, second: Array, way: Array) -> float:
    """The least metres that the second's balls must go along `way` to be clear of the first's from there on."""
    axes = frame_along(way, np.array([0.31, 0.47, 0.83]))
    ours, theirs = (
        np.ascontiguousarray([*(balls[:, :3] @ axes).T, balls[:, 3]], np.float32) for balls in (first, second)
    )
    return float(_clearance(ours[:, (-ours[1] - ours[3]).argsort()].copy(), theirs))


@kernel
def _clearance(first: Array, second: Array) -> float:
    """Rows are x, y, z and the radius, and the way is y. The first's balls start with those that reach furthest."""
    most = np.float32(0)
    for j in range(second.shape[1]):
        x, y, z, radius = second[0, j], second[1, j], second[2, j], second[3, j]
        for i in range(first.shape[1]):
            if first[1, i] + first[3, i] + radius - y <= most:
                break
            room = (first[3, i] + radius) ** 2 - (first[0, i] - x) ** 2 - (first[2, i] - z) ** 2
            if room > 0:
                most = max(most, first[1, i] - y + np.sqrt(room))
    return float(most)
