"""Nails, from a Hough forest (Gall 2011) on colour: Ballan 2012, section 4.1.

A pixel's tests are turned to face the way in which its surroundings differ most from it, which at a nail is out of
the fingertip. So the forest need not learn each direction anew.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from handtake.detect.forest import Forest, shipped
from handtake.numeric.arrays import Array, kernel

PIXELS_A_METRE = 800.0  # the forest sees every picture at this scale
THRESHOLD = 0.2  # the least confidence
CHANNELS, TURNS = 6, 32
DIFFERENCE, VALUE, CONTRAST = range(3)  # a test is one of these, two probes, a channel and a threshold
VOTE_UNIT, NO_OFFSET = 4, 128  # a leaf holds its chance of a nail, and its way to the middle, as bytes
_RINGS = ((0, 1), (1.5, 6), (3, 10), (4.7, 14), (6.7, 16), (9, 16), (12, 16), (16, 16), (22, 16))  # pixels, probes
_STEERING = slice(63, 79)  # the probes of the ring that gives a pixel its direction
_MARGIN, _STRIDE = 23, 2
_GATHER, _APART = 1.5, 6  # pixels: the spread of the votes that count for a peak, and the least gap between peaks
_FULL = 0.55  # votes at a pixel that make a confidence of 1
_HOPELESS, _HOPEFUL = 17, 68  # of 255: the mean chance that a pixel needs rises by the one each tree, up to the other
_LOGARITHM = np.log(np.arange(256, dtype=np.float32) + 12)  # the offset keeps the noise of dark pixels small
_MIX = np.array([[12, 44, 24, -195], [0, -150, 150, 110], [-110, 110, 0, 120]], np.float32)  # of those, to fill a byte

PROBES = np.concatenate([radius * np.exp(2j * np.pi * np.arange(count) / count) for radius, count in _RINGS])
WAYS = np.exp(2j * np.pi * np.arange(TURNS) / TURNS)


@dataclass(frozen=True, eq=False)
class Features:
    """A picture as the forest takes it."""

    values: Array  # flat bytes, with a margin
    width: int
    height: int

    @classmethod
    def of(cls, picture: Array) -> "Features":
        """Logarithms of brightness and of two colour ratios, whose differences no exposure changes, and their edges."""
        logs = cv2.transform(cv2.LUT(picture, _LOGARITHM), _MIX)
        soft = cv2.GaussianBlur(logs, (0, 0), 1.0)
        fine, broad = np.ascontiguousarray(logs[..., 0]), np.ascontiguousarray(soft[..., 0])
        edges = cv2.magnitude(cv2.Sobel(broad, -1, 1, 0), cv2.Sobel(broad, -1, 0, 1))
        detail = cv2.blur(cv2.absdiff(fine, broad), (3, 3))
        channels = cv2.merge([soft, fine, 16 * cv2.sqrt(edges), 55 * cv2.sqrt(detail)]).clip(0, 255).astype(np.uint8)
        padded = cv2.copyMakeBorder(channels, *[_MARGIN] * 4, cv2.BORDER_REPLICATE)
        return cls(padded.ravel(), picture.shape[1], picture.shape[0])

    @property
    def steps(self) -> Array:
        """(TURNS, P): from a pixel's place in `values` to each of its probes'."""
        return _steps(self.width)

    def steered(self, pixels: Array) -> tuple[Array, Array]:
        """The place in `values` of each of the (N, 2) columns and rows, and the number of the way that it faces."""
        places = ((pixels[:, 1] + _MARGIN) * (self.width + 2 * _MARGIN) + pixels[:, 0] + _MARGIN) * CHANNELS
        ring = PROBES[_STEERING]
        return places, _turns(self.values, places, self.steps[0, _STEERING], ring.real.copy(), ring.imag.copy())

    def votes(self, forest: Forest, pixels: Array) -> tuple[Array, Array]:
        """The Hough space that these pixels make, and each one's chance of being on a nail."""
        space, trees = np.zeros((self.height, self.width), np.float32), (forest.roots, forest.tests, forest.children)
        probabilities = _vote(self.values, pixels, *self.steered(pixels), self.steps, WAYS, trees, forest.leaves, space)
        return space, probabilities


def find_nails(picture: Array, pixels_a_metre: float, where: Array | None = None) -> Array:
    """(N, 3) column, row and confidence up to 1 of each nail's middle in a BGR picture, surest first.

    `where` is a mask of the pixels that are worth trying. A nail needs about 5 mm of them around it.
    """
    sizes = np.array(picture.shape[1::-1])
    if min(np.round(sizes * PIXELS_A_METRE / pixels_a_metre)) < _APART:
        return np.zeros((0, 3))
    small = rescaled(picture, pixels_a_metre)
    features, (height, width) = Features.of(small), small.shape[:2]
    pixels, scales = grid(width, height), sizes / (width, height)
    if where is not None:
        columns, rows = ((pixels + 0.5) * scales).astype(int).T
        pixels = pixels[where[rows, columns] != 0]
    found = peaks(features.votes(shipped("forest-nails"), pixels)[0])
    found[:, :2] = (found[:, :2] + 0.5) * scales - 0.5
    return found


def rescaled(picture: Array, pixels_a_metre: float) -> Array:
    scale = PIXELS_A_METRE / pixels_a_metre
    size = round(picture.shape[1] * scale), round(picture.shape[0] * scale)
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)


def grid(width: int, height: int) -> Array:
    """The columns and rows of the pixels that vote."""
    return np.stack(np.meshgrid(np.arange(0, width, _STRIDE), np.arange(0, height, _STRIDE)), axis=-1).reshape(-1, 2)


def peaks(space: Array) -> Array:
    space = cv2.GaussianBlur(space, (0, 0), _GATHER, borderType=cv2.BORDER_CONSTANT) / _FULL
    rows, columns = np.nonzero(
        (space >= THRESHOLD) & (space == cv2.dilate(space, np.ones((2 * _APART + 1,) * 2, np.uint8)))
    )
    tops, padded = space[rows, columns], np.pad(space, 1)
    before, after = (np.array([padded[rows + 1, columns + k], padded[rows + k, columns + 1]]) for k in (0, 2))
    shifts = (after - before) / np.maximum(2 * (2 * tops - before - after), 1e-9)  # the top of a parabola
    return np.column_stack([columns + shifts[0], rows + shifts[1], np.minimum(tops, 1)])[np.argsort(-tops)]


@kernel
def answer(values: Array, kind: int, a: int, b: int, channel: int) -> np.int64:
    """Of a test whose probes are at the places `a` and `b`."""
    contrast = (
        abs(np.int64(values[a]) - np.int64(values[b]))
        + abs(np.int64(values[a + 1]) - np.int64(values[b + 1]))
        + abs(np.int64(values[a + 2]) - np.int64(values[b + 2]))
    )
    first, second = np.int64(values[a + channel]), np.int64(values[b + channel])
    # No branch: which test comes next cannot be foreseen.
    return (kind == CONTRAST) * contrast + (kind == DIFFERENCE) * (first - second) + (kind == VALUE) * (first - 128)


@cache
def _steps(width: int) -> Array:
    turned = np.round(WAYS[:, None] * PROBES)
    return (turned.imag * (width + 2 * _MARGIN) + turned.real).astype(np.int64) * CHANNELS


@kernel
def _turns(values: Array, places: Array, ring: Array, across: Array, down: Array) -> Array:
    turns = np.empty(len(places), np.int64)
    for p, place in enumerate(places):
        x = y = 0.0
        for k in range(len(ring)):
            unlike = answer(values, CONTRAST, place, place + ring[k], 0)
            weight = unlike / (unlike + 40.0)  # one bright thing behind the finger must not outweigh the rest
            x, y = x + weight * across[k], y + weight * down[k]
        turns[p] = round(np.arctan2(y, x) / (2 * np.pi) * TURNS) % TURNS
    return turns


@kernel
def _vote(
    values: Array,
    pixels: Array,
    places: Array,
    turns: Array,
    steps: Array,
    ways: Array,
    trees: tuple,
    leaves: Array,
    space: Array,
) -> Array:
    roots, tests, children = trees
    reached, sums = np.empty((len(pixels), len(roots)), np.int32), np.zeros(len(pixels))
    alive, count, nodes = np.arange(len(pixels)), len(pixels), np.empty(len(pixels), np.int64)
    for tree in range(len(roots)):
        nodes[:], going, left = roots[tree], alive[:count].copy(), count
        while left:  # all go down a level together, so that none waits for its own last read of memory
            stepping, left = left, 0
            for k in range(stepping):
                p = going[k]
                node, place, turn = nodes[p], places[p], turns[p]
                a, b = place + steps[turn, tests[node, 1]], place + steps[turn, tests[node, 2]]
                node = children[node] + (answer(values, tests[node, 0], a, b, tests[node, 3]) > tests[node, 4])
                nodes[p], going[left] = node, p
                left += children[node] >= 0
        kept = 0
        for p in alive[:count]:
            reached[p, tree] = -1 - children[nodes[p]]
            sums[p] += leaves[reached[p, tree], 0]
            if sums[p] >= min(_HOPELESS * (tree + 1), _HOPEFUL) * (tree + 1):
                alive[kept], kept = p, kept + 1
        count = kept
    probabilities = sums / (255 * len(roots))
    for p in alive[:count]:
        for leaf in reached[p]:
            way = complex(leaves[leaf, 1] - float(NO_OFFSET), leaves[leaf, 2] - float(NO_OFFSET)) * ways[turns[p]]
            u, v = round(pixels[p, 0] + way.real / VOTE_UNIT), round(pixels[p, 1] + way.imag / VOTE_UNIT)
            if 0 <= u < space.shape[1] and 0 <= v < space.shape[0]:
                space[v, u] += probabilities[p] * leaves[leaf, 0] / (255 * len(roots))
    return probabilities
