"""What a camera sees of a body."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from handtake.geometry.camera import Camera
from handtake.geometry.raster import Raster
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.numeric.simd import SINGLES, filled, if_less, load, store

CLEARANCE = 0.8  # of two balls' radii: one that is less far behind the other is beside it

# The spots that are tried on a disc: a sunflower's seeds, which are evenly spread.
_SEEDS = np.sqrt((np.arange(SINGLES) + 0.5) / SINGLES) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(SINGLES))
_SPOTS = np.array([_SEEDS.real, _SEEDS.imag], np.float32)


def shown(pose: Pose, others: Sequence[Pose], clearance: float) -> Array:
    """From 0 to 1, for each of `pose`'s balls. A ball hides another if it is nearer by `clearance` times their radii.

    Each ball is a disc, as in Sridhar 2016, section 5. With no clearance, those that overlap share the picture.
    """
    centres = np.concatenate([each.markers[each.body.balls] for each in (pose, *others)])
    radii = np.concatenate([each.body.ball_radii * each.size for each in (pose, *others)])
    return _shown(centres, radii, len(pose.body.ball_radii), clearance, _SPOTS)


@lru_cache(8)
def drawn(pose: Pose, camera: Camera) -> Raster:
    """Its skin. Several steps ask for the same picture, so none may change it."""
    return Raster.empty(camera).draw(pose.vertices, pose.body.triangles)


@kernel
def _shown(centres: Array, radii: Array, count: int, clearance: float, spots: Array) -> Array:
    shares, tile = np.zeros(count), np.empty(SINGLES, np.float32)
    for i in range(count):
        z = centres[i, 2]
        x = (centres[i, 0] + radii[i] * load(spots, (0, 0), SINGLES)) / z
        y = (centres[i, 1] + radii[i] * load(spots, (1, 0), SINGLES)) / z
        seen = filled(x, 1.0)
        for j in range(len(centres)):
            if centres[j, 2] < z - clearance * (radii[i] + radii[j]):
                dx, dy = x * centres[j, 2] - centres[j, 0], y * centres[j, 2] - centres[j, 1]
                seen = if_less(dx * dx + dy * dy, radii[j] ** 2, 0.0, seen)
        store(tile, (0,), seen)
        for spot in range(SINGLES):
            shares[i] += tile[spot] / SINGLES
    return shares
