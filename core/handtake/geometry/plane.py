"""The largest plane among some points."""

import numpy as np

from handtake.arrays import Array
from handtake.geometry.rotation import cross, unit

THICKNESS = 0.01  # of the distance: depth is noisier further off
_FEWEST = 100


def largest_plane(points: Array, least_share: float, rng: np.random.Generator, tries: int = 400) -> Array | None:
    """By RANSAC: (4,) its normal toward the origin, and its offset, so that a point's height is p . n + offset."""
    if len(points) <= _FEWEST:
        return None
    a, b, c = points[rng.integers(len(points), size=(3, tries))]
    normals = unit(cross(b - a, c - a))
    near = np.abs(points @ normals.T - (a * normals).sum(1)) < THICKNESS * points[:, 2:]
    flat = points[near[:, np.argmax(near.sum(0) * normals.any(1))]]
    if len(flat) <= least_share * len(points):
        return None
    normal = np.linalg.eigh(np.cov(flat.T))[1][:, 0]
    offset = -normal @ flat.mean(0)
    return np.append(normal, offset) * np.sign(offset)
