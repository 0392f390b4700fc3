"""Nearest neighbours among a few thousand points, where a vectorised search of them all beats a tree."""

import numpy as np

from handtake.arrays import Array, kernel


@kernel
def nearest(queries: Array, points: Array) -> Array:
    """For each of the (Q, 3) `queries`, the number of the nearest of the (N, 3) `points`. N must be at least 1."""
    count = len(points)
    xs, ys, zs = np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.float32)
    for j in range(count):
        xs[j], ys[j], zs[j] = points[j, 0], points[j, 1], points[j, 2]
    squares, found = np.empty(count, np.float32), np.empty(len(queries), np.int64)
    # Positive floats sort as their bits do, so a point's number can ride in the lowest bits of its distance.
    bits, low = squares.view(np.int32), np.int32(2 ** int(np.ceil(np.log2(count + 1))) - 1)
    for i in range(len(queries)):
        x, y, z = np.float32(queries[i, 0]), np.float32(queries[i, 1]), np.float32(queries[i, 2])
        for j in range(count):
            squares[j] = (xs[j] - x) * (xs[j] - x) + (ys[j] - y) * (ys[j] - y) + (zs[j] - z) * (zs[j] - z)
        best = np.int32(0x7FFFFFFF)
        for j in range(count):
            best = min(best, np.int32((bits[j] & ~low) | np.int32(j)))
        found[i] = best & low
    return found
