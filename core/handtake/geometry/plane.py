"""The largest plane among some points."""

from functools import cache

import numpy as np

from handtake.numeric.arrays import Array, kernel, picked

THICKNESS = 0.01  # of the distance: depth is noisier further off
_FEWEST = 100


def largest_plane(points: Array, least_share: float, tries: int = 400) -> Array | None:
    """By RANSAC: (4,) its normal toward the origin, and its offset, so that a point's height is p . n + offset."""
    if len(points) <= _FEWEST:
        return None
    points = np.ascontiguousarray(points, float)
    flat = picked(points, np.abs(heights(points, _best_plane(points, _draws(tries)))) < THICKNESS * points[:, 2])
    if len(flat) <= max(least_share * len(points), 2):
        return None
    middle = flat.mean(0)
    normal = np.linalg.eigh(np.einsum("ma,mb->ab", flat - middle, flat - middle))[1][:, 0]
    offset = -normal @ middle
    return np.append(normal, offset) * np.sign(offset)


def heights(points: Array, plane: Array) -> Array:
    return _heights(np.ascontiguousarray(points, float).reshape(-1, 3), plane).reshape(points.shape[:-1])


@kernel
def _heights(points: Array, plane: Array) -> Array:
    """NumPy's product would wake its threads, which then spin on the core that decodes."""
    found = np.empty(len(points))
    for i in range(len(points)):
        found[i] = points[i, 0] * plane[0] + points[i, 1] * plane[1] + points[i, 2] * plane[2] + plane[3]
    return found


@cache
def _draws(tries: int) -> Array:
    return np.random.default_rng(0).random((tries, 3))


@kernel
def _best_plane(points: Array, draws: Array) -> Array:
    """Of those through the three points that each row of `draws` picks. It has no points if they all lie in lines."""
    best, most = np.zeros(4), 0
    best[3] = np.inf
    for k in range(len(draws)):
        a, b, c = int(draws[k, 0] * len(points)), int(draws[k, 1] * len(points)), int(draws[k, 2] * len(points))
        p = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], points[b, 2] - points[a, 2]
        q = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1], points[c, 2] - points[a, 2]
        x, y, z = p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]
        length = np.sqrt(x * x + y * y + z * z)
        if length < 1e-12:
            continue
        x, y, z, count = x / length, y / length, z / length, 0
        offset = -x * points[a, 0] - y * points[a, 1] - z * points[a, 2]
        for i in range(len(points)):
            count += abs(x * points[i, 0] + y * points[i, 1] + z * points[i, 2] + offset) < THICKNESS * points[i, 2]
        if count > most:
            best[0], best[1], best[2], best[3], most = x, y, z, offset, count
    return best
