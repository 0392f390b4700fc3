"""Fitting a curve with few cubic Hermite pieces, which are Bezier keys with handles a third of the way to the next."""

import numpy as np

from handtake.numeric.arrays import Array, kernel

_LONGEST, _LOOK_ON = 300, 6  # rows between two keys; and those tried beyond one that is too far
_SWEEPS, _REWEIGHTINGS = 3, 4
_SHIFTS = (0, 1, -1, 2, -2, 4, -4)  # rows by which a dropped key's neighbours are tried nearer to it
_STAY, _PINNED = 1e-3, 1e9  # weights on a key's old value and slope, beside a row's


@kernel
def knots(times: Array, values: Array, slopes: Array, allowed: Array, straight: bool) -> Array:
    """Marks the keys: from each, the furthest to which a cubic Hermite piece misses row k by `allowed[k]` at most."""
    kept = np.zeros(len(times), np.bool_)
    kept[0] = True
    start = 0
    while start < len(times) - 1:
        best = start + 1
        for stop in range(start + 2, min(start + _LONGEST, len(times))):
            if stop > best + _LOOK_ON:
                break
            length = times[stop] - times[start]
            fits = True
            for k in range(start + 1, stop):
                s = (times[k] - times[start]) / length
                rise = s if straight else s * s * (3 - 2 * s)
                bow = 0.0 if straight else length * s * (1 - s)
                squared = 0.0
                for c in range(values.shape[1]):
                    value = values[start, c] + rise * (values[stop, c] - values[start, c])
                    value += bow * ((1 - s) * slopes[start, c] - s * slopes[stop, c])
                    squared += (value - values[k, c]) ** 2
                if squared > allowed[k] ** 2:
                    fits = False
                    break
            if fits:
                best = stop
        kept[best] = True
        start = best
    return kept


@kernel
def prune(times: Array, values: Array, allowed: Array, pinned: Array, kept: Array, fit: Array) -> None:
    """Drop each key that its two neighbours can do without, once they are moved and fitted again.

    It changes `kept`, and the (2, F, C) values and slopes in `fit`. A `pinned` row keeps its value and slope.
    """
    for _ in range(_SWEEPS):
        keys = [row for row in range(len(kept)) if kept[row]]
        k, count = 2, len(keys)
        while k < len(keys) - 2:
            dropped = False
            for shift in _SHIFTS:
                left = keys[k - 1] + (shift if shift > 0 else 0)
                right = keys[k + 1] + (shift if shift < 0 else 0)
                movable = shift == 0 or not (pinned[keys[k - 1]] or pinned[keys[k + 1]])
                if left < right and movable and not pinned[keys[k]]:
                    dropped = _refit(times, values, allowed, pinned, (keys[k - 2], left, right, keys[k + 2]), fit)
                if dropped:
                    kept[keys[k - 1]] = kept[keys[k]] = kept[keys[k + 1]] = False
                    kept[left] = kept[right] = True
                    keys[k - 1], keys[k + 1] = left, right
                    keys.pop(k)
                    break
            k += 1
        if len(keys) == count:
            return


@kernel
def _refit(
    times: Array, values: Array, allowed: Array, pinned: Array, keys: tuple[int, int, int, int], fit: Array
) -> bool:
    """The inner two of four keys, by least squares that are reweighted toward the worst rows (Lawson 1961).

    If no row is then missed by more than it may be, they are put in `fit`.
    """
    first, count, width = keys[0], keys[3] - keys[0], values.shape[1]
    if count > 2 * _LONGEST:
        return False
    bases, rest = np.zeros((count, 4)), np.empty((count, width))  # of the inner values and slopes; and what they fit
    for piece in range(3):
        start, stop = keys[piece], keys[piece + 1]
        length = times[stop] - times[start]
        for row in range(start, stop):
            s = (times[row] - times[start]) / length
            rise, leaving, arriving = s * s * (3 - 2 * s), length * s * (1 - s) ** 2, -length * s * s * (1 - s)
            if piece > 0:
                bases[row - first, 2 * piece - 2], bases[row - first, 2 * piece - 1] = 1 - rise, leaving
            if piece < 2:
                bases[row - first, 2 * piece], bases[row - first, 2 * piece + 1] = rise, arriving
            for c in range(width):
                rest[row - first, c] = values[row, c]
                if piece == 0:
                    rest[row - first, c] -= (1 - rise) * fit[0, start, c] + leaving * fit[1, start, c]
                elif piece == 2:
                    rest[row - first, c] -= rise * fit[0, stop, c] + arriving * fit[1, stop, c]
    step, weights = (times[keys[3]] - times[first]) / count, np.ones(count)
    for _ in range(_REWEIGHTINGS):
        system = np.zeros((4, 4 + width))
        for i in range(4):
            key = keys[1 + i // 2]
            system[i, i] = (_PINNED if pinned[key] else _STAY) * (step**2 if i % 2 else 1.0) / allowed[key] ** 2
            for c in range(width):
                system[i, 4 + c] = system[i, i] * fit[i % 2, key, c]
            for row in range(count):
                weight = weights[row] * bases[row, i] / allowed[first + row] ** 2
                for j in range(4):
                    system[i, j] += weight * bases[row, j]
                for c in range(width):
                    system[i, 4 + c] += weight * rest[row, c]
        _eliminate(system)
        worst = 0.0
        for row in range(1, count):
            squared = 0.0
            for c in range(width):
                miss = rest[row, c]
                for i in range(4):
                    miss -= bases[row, i] * system[i, 4 + c]
                squared += miss * miss
            error = np.sqrt(squared) / allowed[first + row]
            weights[row] *= 0.05 + error
            worst = max(worst, error)
        if worst <= 1:
            for i in range(4):
                for c in range(width):
                    fit[i % 2, keys[1 + i // 2], c] = system[i, 4 + c]
            return True
        if worst > 2:
            break
    return False


@kernel
def _eliminate(system: Array) -> None:
    """Gauss-Jordan, on a positive definite matrix with its right-hand sides beside it."""
    for i in range(len(system)):
        pivot = system[i, i]
        for c in range(system.shape[1]):
            system[i, c] /= pivot
        for j in range(len(system)):
            factor = system[j, i] if j != i else 0.0
            for c in range(system.shape[1]):
                system[j, c] -= factor * system[i, c]
