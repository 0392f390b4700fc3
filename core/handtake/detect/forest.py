"""Randomised decision forests on depth differences (Shotton 2011), as both Tzionas and Sridhar use them.

They look at the same upright crop as the pose network, so one forest serves every distance, roll and side.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from handtake.detect.network import WEIGHTS
from handtake.numeric.arrays import Array, kernel

FAR = 127  # what a forest's picture holds where there is nothing


@dataclass(frozen=True, eq=False)
class Forest:
    """A node goes to its second child if depth(pixel + a) - depth(pixel + b) is over its threshold."""

    roots: Array  # (T,)
    tests: Array  # (N, 5) int8: a's and b's column and row, then the threshold
    children: Array  # (N,) the first child, with the second after it; or -1 - the number of a leaf
    leaves: Array  # (L, C) bytes

    def reach(self, picture: Array, pixels: Array) -> Array:
        """(P, T, C): the leaf of each tree that each of the (P, 2) columns and rows comes to."""
        return self.leaves[_descend(picture, pixels, self.roots, self.tests, self.children)]


@cache
def shipped(name: str) -> Forest:
    with np.load(WEIGHTS / f"{name}.npz", allow_pickle=False) as arrays:
        return Forest(**arrays)


def levels(picture: Array) -> Array:
    """A crop's picture as forests take it."""
    return np.round(picture[0] * FAR).astype(np.int8)


def surface_pixels(picture: Array) -> Array:
    return np.ascontiguousarray(np.argwhere(np.abs(picture) < FAR)[:, ::-1])


@kernel
def probe(picture: Array, column: int, row: int) -> int:
    inside = 0 <= column < picture.shape[1] and 0 <= row < picture.shape[0]
    return int(picture[row, column]) if inside else FAR


@kernel
def _descend(picture: Array, pixels: Array, roots: Array, tests: Array, children: Array) -> Array:
    leaves = np.empty((len(pixels), len(roots)), np.int64)
    for tree in range(len(roots)):
        for p in range(len(pixels)):
            u, v, node = pixels[p, 0], pixels[p, 1], np.int64(roots[tree])
            while children[node] >= 0:
                a = probe(picture, u + tests[node, 0], v + tests[node, 1])
                b = probe(picture, u + tests[node, 2], v + tests[node, 3])
                node = children[node] + (a - b > tests[node, 4])
            leaves[p, tree] = -1 - children[node]
    return leaves
