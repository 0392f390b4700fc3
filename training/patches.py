"""Growing a Hough tree on colour patches (Gall 2011). A patch is a pixel's probes, as `detect.nails` turns them."""

import numpy as np

from handtake.detect.nails import CHANNELS, CONTRAST, DIFFERENCE, VALUE, answer
from handtake.numeric.arrays import Array, kernel
from trees import _impurity

_TESTS, _JURY = 250, 1200  # at a node: the tests that are tried, and the most samples that they are tried on
_LEVELS = 128  # thresholds, two apart


@kernel
def grow(
    patches: Array, kinds: Array, offsets: Array, learners: Array, depth: int, fewest: int, seed: int
) -> tuple[Array, Array, Array]:
    """The tests and children, as `Forest` holds them, and the leaf that each patch comes to.

    Only the patches numbered in `learners` choose the tests, so that the others keep the leaves honest.
    """
    np.random.seed(seed)  # noqa: NPY002 - this is Numba's own generator
    tests, children = np.zeros((len(learners), 5), np.int8), np.zeros(len(learners), np.int32)
    waiting, nodes, leaves = [(0, np.random.permutation(learners), 0)], 1, 0  # noqa: NPY002
    while waiting:
        node, members, level = waiting.pop()
        jury = members[:_JURY]
        if level < depth and len(jury) >= 2 * fewest and _choose(patches, kinds, offsets, jury, fewest, tests[node]):
            second = np.array([_passes(patches[member], tests[node]) for member in members])
            children[node] = nodes
            waiting.extend(((nodes, members[~second], level + 1), (nodes + 1, members[second], level + 1)))
            nodes += 2
        else:
            children[node] = -1 - leaves
            leaves += 1
    leaf_of = np.empty(len(patches), np.int64)
    for p in range(len(patches)):
        node = 0
        while children[node] >= 0:
            node = children[node] + _passes(patches[p], tests[node])
        leaf_of[p] = -1 - children[node]
    return tests[:nodes], children[:nodes], leaf_of


@kernel
def _passes(patch: Array, test: Array) -> bool:
    return answer(patch, test[0], test[1] * CHANNELS, test[2] * CHANNELS, test[3]) > test[4]


@kernel
def _choose(patches: Array, kinds: Array, offsets: Array, jury: Array, fewest: int, chosen: Array) -> bool:
    """Set `chosen`, if any test helps. Where nails are common, some nodes make their offsets alike instead."""
    share, random = kinds[jury].mean(), np.random.random((_TESTS + 1, 5))  # noqa: NPY002
    regress = share > 0.93 or (share > 0.5 and random[-1, 0] < 0.25)
    if share < 0.01:
        return False
    rows, probes = np.ones((len(jury), 5 if regress else 3)), patches.shape[1] // CHANNELS
    for s, member in enumerate(jury):
        kind, x, y = 1.0 * kinds[member], offsets[member, 0], offsets[member, 1]
        rows[s, 0], rows[s, 1] = kind, x if regress else 1 - kind
        if regress:
            rows[s, 2], rows[s, 3] = y, x * x + y * y
    flat, width = patches[jury].ravel(), patches.shape[1]
    whole, columns = rows.sum(0), rows.shape[1]
    sums, first, rest = np.empty((_LEVELS, columns)), np.empty(columns), np.empty(columns)
    best, found = _impurity(whole, regress) - (25.0 if regress else 4.0), False
    for draws in random[:-1]:
        test = DIFFERENCE if draws[0] < 0.62 else CONTRAST if draws[0] < 0.82 else VALUE
        a, b, channel = int(draws[1] ** 1.3 * probes), int(draws[2] ** 2 * probes), int(draws[3] * CHANNELS)
        sums[:], first[:] = 0.0, 0.0
        for s in range(len(jury)):
            value = answer(flat, test, s * width + a * CHANNELS, s * width + b * CHANNELS, channel)
            slot = min(max(int(value) + _LEVELS, 0) // 2, _LEVELS - 1)
            for k in range(columns):
                sums[slot, k] += rows[s, k]
        for slot in range(_LEVELS - 1):
            if sums[slot, -1]:
                for k in range(columns):
                    first[k] += sums[slot, k]
                    rest[k] = whole[k] - first[k]
                if min(first[-1], rest[-1]) >= fewest:
                    impurity = _impurity(first, regress) + _impurity(rest, regress)
                    if impurity < best:
                        best, found = impurity, True
                        chosen[0], chosen[1], chosen[2], chosen[3] = test, a, b, channel
                        chosen[4] = 2 * slot + 1 - _LEVELS
    return found
