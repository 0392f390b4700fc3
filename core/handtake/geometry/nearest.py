"""Nearest neighbours among a few thousand points, where a vectorised search of them all beats a tree."""

from typing import Any

import numpy as np

from handtake.numeric.arrays import Array, inlined, kernel
from handtake.numeric.simd import SINGLES, filled, if_less, lesser, load, store


@kernel
def nearest(queries: Array, points: Array) -> Array:
    """For each of the (Q, 3) `queries`, the number of the nearest of the (N, 3) `points`. N must be at least 1."""
    count, found = len(points), np.empty(len(queries), np.int64)
    singles, tile = np.empty((count, 3), np.float32), np.empty((3, SINGLES), np.float32)
    for j in range(count):
        for c in range(3):
            singles[j, c] = points[j, c]
    for first in range(0, len(queries), SINGLES):
        x, y, z = in_lanes(queries, first, tile)
        least, best, number = filled(x, np.inf), filled(x, 0.0), filled(x, 0.0)
        for j in range(count):
            dx, dy, dz = x - singles[j, 0], y - singles[j, 1], z - singles[j, 2]
            squared = dx * dx + dy * dy + dz * dz
            best, least, number = if_less(squared, least, number, best), lesser(squared, least), number + 1.0
        store(tile, (0, 0), best)
        for m in range(first, min(first + SINGLES, len(queries))):
            found[m] = tile[0, m - first]
    return found


@kernel
def farthest(points: Array, partners: Array) -> float:
    """The largest distance from one of the `points` to the partner of the same number."""
    most = 0.0
    for i in range(len(points)):
        x, y, z = points[i, 0] - partners[i, 0], points[i, 1] - partners[i, 1], points[i, 2] - partners[i, 2]
        most = max(most, x * x + y * y + z * z)
    return np.sqrt(most)


@kernel
def within(points: Array, tried: Array, centres: Array, radius: float) -> Array:
    """Those of the `tried` numbers of `points` that are within `radius` of any of a few `centres`."""
    found, count = np.empty(len(tried), np.int64), 0
    for i in tried:
        least, found[count] = np.inf, i
        for j in range(len(centres)):
            x, y, z = points[i, 0] - centres[j, 0], points[i, 1] - centres[j, 1], points[i, 2] - centres[j, 2]
            least = min(least, x * x + y * y + z * z)
        count += least < radius**2
    return found[:count]


@inlined
def in_lanes(points: Array, first: int, tile: Array) -> tuple[Any, Any, Any]:
    """The x, y and z of the points from `first`, by way of a (3, SINGLES) `tile`. The last point fills what is over."""
    for k in range(SINGLES):
        for c in range(3):
            tile[c, k] = points[min(first + k, len(points) - 1), c]
    return load(tile, (0, 0), SINGLES), load(tile, (1, 0), SINGLES), load(tile, (2, 0), SINGLES)


def gathered(points: Array, centres: Array) -> tuple[Array, Array]:
    """For each of the `centres`, the sum of the (N, 3) points that it is the nearest to, and their count."""
    owners = nearest(points, centres)
    sums = np.stack([np.bincount(owners, axis, len(centres)) for axis in points.T], axis=1)
    return sums, np.bincount(owners, minlength=len(centres))
