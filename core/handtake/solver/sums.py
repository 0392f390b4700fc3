"""The sums that make up a system: of losses, of rows' products, and of quadratic forms."""

import numpy as np

from handtake.numeric.arrays import Array, kernel
from handtake.numeric.simd import DOUBLES, filled, load, store

_ABREAST = 4  # rows of the matrix that are summed at once, each in a register


@kernel
def losses(residuals: Array, weights: Array, loss_scale: float) -> tuple[float, Array]:
    """The sum of weight * rho(|residual|^2) / 2 over (M, K) `residuals`, and weight * rho' for each of their numbers.

    rho(s) = c^2 log(1 + s / c^2) is Cauchy's, with c the `loss_scale`. One weight may stand for all.
    """
    energy, slopes, count = 0.0, np.empty(residuals.size), residuals.shape[1]
    product, last = 1.0, 0.0  # neighbours of one weight share a logarithm
    for m in range(len(residuals)):
        squared, weight = 0.0, weights[min(m, len(weights) - 1)]
        for d in range(count):
            squared += residuals[m, d] ** 2
        grown = 1 + squared / loss_scale**2
        if loss_scale == np.inf:
            energy += weight * squared
        elif weight == last and product < 1e100:
            product *= grown
        else:
            energy, product, last = energy + last * loss_scale**2 * np.log(product), grown, weight
        for d in range(count):
            slopes[m * count + d] = weight / grown
    return (energy + (last * loss_scale**2 * np.log(product) if last else 0.0)) / 2, slopes


@kernel
def add_gradient(gradient: Array, start: int, rows: Array, weights: Array, residuals: Array) -> None:
    """gradient[start:] += rows' diag(weights) residuals. Here and below, rows are a whole number of lanes wide."""
    sums, flat = np.zeros(rows.shape[1]), residuals.ravel()
    for column in range(0, rows.shape[1], DOUBLES):
        total = load(sums, (column,), DOUBLES)
        for m in range(len(rows)):
            total += weights[m] * flat[m] * load(rows, (m, column), DOUBLES)
        store(sums, (column,), total)
    for column in range(min(len(sums), len(gradient) - start)):
        gradient[start + column] += sums[column]


@kernel
def add_product(matrix: Array, top: int, left: int, first: Array, second: Array, weights: Array) -> None:
    """matrix[top:, left:] += first' diag(weights) second, and the same across the diagonal."""
    block = np.empty((_ABREAST, DOUBLES))
    for row in range(0, first.shape[1], _ABREAST):
        for column in range(row // DOUBLES * DOUBLES if top == left else 0, second.shape[1], DOUBLES):
            a = b = c = d = filled(load(block, (0, 0), DOUBLES), 0.0)
            for m in range(len(first)):
                weighted = weights[m] * load(second, (m, column), DOUBLES)
                a, b = a + first[m, row] * weighted, b + first[m, row + 1] * weighted
                c, d = c + first[m, row + 2] * weighted, d + first[m, row + 3] * weighted
            for k, total in enumerate((a, b, c, d)):
                store(block, (k, 0), total)
            for i in range(top + row, min(top + row + _ABREAST, len(matrix))):
                for j in range(max(left + column, i if top == left else 0), min(left + column + DOUBLES, len(matrix))):
                    matrix[i, j] += block[i - top - row, j - left - column]
                    matrix[j, i] = matrix[i, j]


@kernel
def add_quadratic(gradient: Array, matrix: Array, start: int, offset: Array, precision: Array) -> float:
    """Return offset' precision offset / 2, and add its derivatives from `start` unless `gradient` is empty."""
    energy = 0.0
    for i in range(len(offset)):
        pull = 0.0
        for j in range(len(offset)):
            pull += precision[i, j] * offset[j]
        energy += 0.5 * pull * offset[i]
        if len(gradient):
            gradient[start + i] += pull
            for j in range(len(offset)):
                matrix[start + i, start + j] += precision[i, j]
    return energy
