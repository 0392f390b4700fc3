"""A picture's depth as a mixture of Gaussians, by bottom-up quadtree clustering: Sridhar 2016, section 5."""

from dataclasses import dataclass

import numpy as np

from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import Patch

_LEVELS = 4  # a leaf is from 1 to 8 pixels a side
_WIDEST = 0.012  # metres: and no wider than this, so that a coarse picture's leaves are not wider than a finger
_SPREAD = 0.03  # metres of depth within a leaf
_FILLED = 0.7  # the share of a leaf's pixels that must be the body's


@dataclass(frozen=True, eq=False)
class Mixture:
    centres: Array  # (N, 3), a leaf's width under the surface, where a body's own Gaussians are
    sigmas: Array  # (N,)
    labels: Array  # (N,) the likeliest part of each
    probabilities: Array  # (N,) and how likely it is


def quadtree(patch: Patch, wanted: Array, probabilities: Array | None = None) -> Mixture:
    """Of the `wanted` pixels. `probabilities` are (H, W, parts): without them, all have the label 0 for certain."""
    levels = int(np.clip(np.log2(_WIDEST / patch.pitch) + 1, 1, _LEVELS))
    own = np.ones((*wanted.shape, 1), np.float32) if probabilities is None else probabilities
    leaves, sums = _leaves(np.where(wanted, patch.depth, 0), own, 2 ** (levels - 1))
    u, v, z, side = leaves.T
    points, sigmas = patch.camera.unproject(u, v, z), side * z / patch.camera.fx / 2
    centres = points * (1 + 2 * sigmas / np.linalg.norm(points, axis=1))[:, None]
    return Mixture(centres, sigmas, sums.argmax(1), sums.max(1, initial=0) / np.maximum(sums.sum(1), 1e-9))


@kernel
def _leaves(depth: Array, probabilities: Array, largest: int) -> tuple[Array, Array]:
    """Each leaf's mean column, row and depth, and its side; and the sum of its pixels' probabilities.

    The largest squares that may be leaves are taken first, which gives the tree that merging upward would.
    """
    left, count = depth.copy(), 0
    leaves, sums = np.empty((np.count_nonzero(depth), 4)), np.zeros((np.count_nonzero(depth), probabilities.shape[2]))
    side = largest
    while side:
        for top in range(0, depth.shape[0] - side + 1, side):
            for start in range(0, depth.shape[1] - side + 1, side):
                pixels, u, v, z, nearest, furthest = 0, 0.0, 0.0, 0.0, np.inf, 0.0
                for row in range(top, top + side):
                    for column in range(start, start + side):
                        reading = left[row, column]
                        if reading > 0:
                            pixels, u, v, z = pixels + 1, u + column, v + row, z + reading
                            nearest, furthest = min(nearest, reading), max(furthest, reading)
                if pixels >= _FILLED * side * side and furthest - nearest < _SPREAD:
                    leaves[count, 0], leaves[count, 1], leaves[count, 2] = u / pixels, v / pixels, z / pixels
                    leaves[count, 3] = np.sqrt(pixels)
                    for row in range(top, top + side):
                        for column in range(start, start + side):
                            for part in range(probabilities.shape[2]):
                                sums[count, part] += probabilities[row, column, part] * (left[row, column] > 0)
                            left[row, column] = 0
                    count += 1
        side //= 2
    return leaves[:count], sums[:count]
