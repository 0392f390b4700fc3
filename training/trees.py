"""Growing a decision tree: at each node, the best of 100 random tests with 40 thresholds each (Sridhar 2016)."""

import numpy as np

from handtake.detect.forest import probe
from handtake.numeric.arrays import Array, kernel

_TESTS, _THRESHOLDS = 100, 40
_WIDEST = 28  # pixels


@kernel
def grow(
    pictures: Array, samples: Array, classes: Array, offsets: Array, depth: int, fewest: int, seed: int
) -> tuple[Array, Array, Array]:
    """The tests and children, as `Forest` holds them, and the leaf that each sample comes to.

    `samples` are rows of picture, column and row. With `offsets`, it is a Hough tree: half the nodes, chosen at
    random, split to make the offsets of class 1 alike, and not the classes (Gall 2011).
    """
    np.random.seed(seed)  # noqa: NPY002 - this is Numba's own generator
    tests, children = np.zeros((len(samples), 5), np.int8), np.zeros(len(samples), np.int32)
    order, leaf_of = np.arange(len(samples)), np.zeros(len(samples), np.int64)
    waiting, nodes, leaves = [(0, 0, len(samples), 0)], 1, 0
    while waiting:
        node, start, stop, level = waiting.pop()
        members = order[start:stop].copy()
        second = np.zeros(0, np.bool_)
        if level < depth and len(members) >= 2 * fewest:
            second = _best_split(pictures, samples[members], classes, offsets, members, fewest, tests[node])
        if len(second):
            middle = stop - int(second.sum())
            order[start:middle], order[middle:stop] = members[~second], members[second]
            children[node] = nodes
            waiting.extend(((nodes, start, middle, level + 1), (nodes + 1, middle, stop, level + 1)))
            nodes += 2
        else:
            children[node], leaf_of[members] = -1 - leaves, leaves
            leaves += 1
    return tests[:nodes], children[:nodes], leaf_of


@kernel
def _best_split(
    pictures: Array, samples: Array, classes: Array, offsets: Array, members: Array, fewest: int, chosen: Array
) -> Array:
    """Set `chosen`, and return which samples go to the second child. That is empty if no test helps."""
    kinds, random = classes[members], np.random.random(1 + 6 * _TESTS)  # noqa: NPY002
    regress = len(offsets) > 0 and kinds.mean() > 0.2 and (random[0] < 0.5 or kinds.mean() > 0.95)
    columns = 4 if regress else kinds.max() + 1
    # Thresholds crowd about zero, where one finger is told from the next.
    thresholds = np.round(np.sinh(np.linspace(-3.2, 3.2, _THRESHOLDS)) * 9.5)
    bins = np.searchsorted(thresholds, np.arange(-255, 256))
    trials = np.zeros((_TESTS, 4), np.int64)
    for t in range(_TESTS):
        draws = random[1 + 6 * t : 7 + 6 * t]
        for k in range(4 if draws[4] < 0.5 else 2):  # a unary test compares with the pixel itself
            trials[t, k] = round((2 * draws[k] - 1) * _WIDEST ** (0.25 + 0.75 * draws[5]))
    sums = np.zeros((_TESTS, _THRESHOLDS + 1, columns + 1))
    for s in range(len(samples)):
        picture, u, v = pictures[samples[s, 0]], samples[s, 1], samples[s, 2]
        for t in range(_TESTS):
            a, b = (
                probe(picture, u + trials[t, 0], v + trials[t, 1]),
                probe(picture, u + trials[t, 2], v + trials[t, 3]),
            )
            slot = bins[a - b + 255]
            sums[t, slot, columns] += 1
            if not regress:
                sums[t, slot, kinds[s]] += 1
            elif kinds[s]:
                x, y = offsets[members[s], 0], offsets[members[s], 1]
                for k, value in enumerate((1.0, x, y, x * x + y * y)):
                    sums[t, slot, k] += value
    whole, rest = sums[0].sum(0), np.empty(columns + 1)
    best, found = _impurity(whole, regress) - 2.0, False
    for t in range(_TESTS):
        first = np.zeros(columns + 1)
        for slot in range(_THRESHOLDS):
            for k in range(columns + 1):
                first[k] += sums[t, slot, k]
                rest[k] = whole[k] - first[k]
            if sums[t, slot, columns] and min(first[columns], rest[columns]) >= fewest:
                impurity = _impurity(first, regress) + _impurity(rest, regress)
                if impurity < best:
                    best, found, chosen[:4], chosen[4] = impurity, True, trials[t], thresholds[slot]
    second = np.zeros(len(samples) if found else 0, np.bool_)
    for s in range(len(second)):
        picture, u, v = pictures[samples[s, 0]], samples[s, 1], samples[s, 2]
        second[s] = (
            probe(picture, u + chosen[0], v + chosen[1]) - probe(picture, u + chosen[2], v + chosen[3]) > chosen[4]
        )
    return second


@kernel
def _impurity(sums: Array, regress: bool | np.bool_) -> float:
    """The offsets' summed squared deviation, or the classes' entropy times their count, which is the last of `sums`."""
    if regress:
        return sums[3] - (sums[1] ** 2 + sums[2] ** 2) / max(sums[0], 1.0)
    entropy = 0.0
    for count in sums[:-1]:
        if count > 0:
            entropy -= count * np.log(count / sums[-1])
    return entropy
