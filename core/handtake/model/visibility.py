"""How much of each ball the camera sees, from a map in which each is a disc: Sridhar 2016, section 5."""

from collections.abc import Sequence

import numpy as np

from handtake.arrays import Array, kernel
from handtake.model.pose import Pose

_SPOTS = 16  # that are tried on each disc


def shown(pose: Pose, others: Sequence[Pose], clearance: float) -> Array:
    """From 0 to 1, for each of `pose`'s balls. A ball hides another if it is nearer by `clearance` times their radii.

    With no clearance, balls that overlap share the picture between them.
    """
    centres = np.concatenate([each.markers[each.body.balls] for each in (pose, *others)])
    radii = np.concatenate([each.body.ball_radii * each.size for each in (pose, *others)])
    return _shown(centres, radii, len(pose.body.ball_radii), clearance)


@kernel
def _shown(centres: Array, radii: Array, count: int, clearance: float) -> Array:
    shares, turn = np.zeros(count), np.pi * (3 - np.sqrt(5))
    for i in range(count):
        for spot in range(_SPOTS):  # a sunflower's seeds, which are evenly spread
            reach, z = radii[i] * np.sqrt((spot + 0.5) / _SPOTS), centres[i, 2]
            x, y = (centres[i, 0] + reach * np.cos(spot * turn)) / z, (centres[i, 1] + reach * np.sin(spot * turn)) / z
            hidden = False
            for j in range(len(centres)):
                if centres[j, 2] < z - clearance * (radii[i] + radii[j]):
                    dx, dy = x * centres[j, 2] - centres[j, 0], y * centres[j, 2] - centres[j, 1]
                    hidden |= dx * dx + dy * dy < radii[j] ** 2
            shares[i] += (not hidden) / _SPOTS
    return shares
