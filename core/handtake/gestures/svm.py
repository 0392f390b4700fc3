"""A support vector machine with a Gaussian kernel: each class against the rest."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from handtake.numeric.arrays import Array, kernel

_SETTLED, _MOST_SWEEPS = 1e-3, 1000
_BATCH = 250


@dataclass(frozen=True, eq=False)
class Svm:
    """A class's score is sum_i coefficient_i (1 + exp(-|x - vector_i|^2 / 2)). The 1 stands in for a bias."""

    vectors: Array  # (N, D)
    coefficients: Array  # (N, classes)

    @classmethod
    def trained(cls, features: Array, labels: Array, classes: int, cost: float) -> "Svm":
        """A label of -1 is of no class. `cost` is what a point pays for each unit by which it is inside the margin."""
        gram = _gram(features, features)
        coefficients = np.column_stack([_dual(gram, np.where(labels == k, 1.0, -1.0), cost) for k in range(classes)])
        support = coefficients.any(1)
        return cls(features[support], coefficients[support])

    def scores(self, features: Array) -> Array:
        parts = np.split(features, range(_BATCH, len(features), _BATCH))
        return np.concatenate([_gram(part, self.vectors) @ self.coefficients for part in parts])


def _gram(first: Array, second: Array) -> Array:
    return 1 + np.exp(-cdist(first, second, "sqeuclidean") / 2)


@kernel
def _dual(gram: Array, signs: Array, cost: float) -> Array:
    """Coordinate descent on the hinge loss's dual (Hsieh 2008). Returns each multiplier times its sign."""
    multipliers, scores = np.zeros(len(signs)), np.zeros(len(signs))
    for _ in range(_MOST_SWEEPS):
        most = 0.0
        for i in range(len(signs)):
            step = min(max(multipliers[i] + (1 - signs[i] * scores[i]) / gram[i, i], 0.0), cost) - multipliers[i]
            if step != 0:
                multipliers[i] += step
                most = max(most, abs(step))
                for j in range(len(signs)):
                    scores[j] += step * signs[i] * gram[i, j]
        if most < _SETTLED:
            break
    return multipliers * signs
