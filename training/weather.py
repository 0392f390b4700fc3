"""Surroundings as a sensor sees them at the end of its range: rough, and eaten by holes into hand-sized scraps."""

from functools import cache

import cv2
import numpy as np

from handtake.numeric.arrays import Array
from render import SEED

_FIELDS, _SIDE = 96, 192
_FINEST, _COARSEST = 1.5, 22.0  # pixels across a field's features


def weathered(depth: Array, parts: Array, rng: np.random.Generator) -> Array:
    """`depth`, with all but the hands and arms worn down. Each call wears it differently."""

    def field(low: float, high: float) -> Array:
        top, left = rng.integers(_SIDE - len(depth), size=2)
        return _fields()[int(rng.uniform(low, high) * _FIELDS), top : top + len(depth), left : left + len(depth)]

    worn = (
        depth + np.float32(rng.uniform(0, 0.012)) * field(0.3, 0.9) + np.float32(rng.uniform(0, 0.005)) * field(0, 0.3)
    )
    kept = field(0.55, 1) + np.float32(rng.uniform(0, 0.6)) * field(0.1, 0.6) < rng.uniform(-0.7, 1.5)
    return np.where(parts > 0, depth, worn * (kept & (depth > 0)))


@cache
def _fields() -> Array:
    """Smooth noise, from fine to coarse."""
    rng = np.random.default_rng(SEED)
    cells = (_SIDE / np.geomspace(_FINEST, _COARSEST, _FIELDS)).astype(int)
    noises = [rng.standard_normal((count, count), np.float32) for count in cells]
    return np.array([cv2.resize(noise, (_SIDE, _SIDE), interpolation=cv2.INTER_CUBIC) for noise in noises])
