import itertools

import numpy as np
import pytest

from handtake.terms.fingertips import assign


def total(pairs, costs, weights):
    """Tzionas's equation 11."""
    rejected = weights.sum() - sum(weights[s] for s, _ in pairs)
    return sum(costs[pair] for pair in pairs) + 1.2 * rejected + 1.2 * (costs.shape[1] - len(pairs))


def test_the_assignment_is_the_integer_programs_best(rng):
    for _ in range(40):
        detections, fingers = rng.integers(0, 5, 2).tolist()
        costs, weights = rng.uniform(0, 7, (detections, fingers)), rng.uniform(1, 3, detections)
        choices = itertools.permutations([*range(fingers), *[None] * detections], detections)
        best = min(total([(s, t) for s, t in enumerate(c) if t is not None], costs, weights) for c in choices)
        assert total(assign(costs, weights), costs, weights) == pytest.approx(best)


def test_a_far_detection_is_rejected_unless_it_is_confident():
    assert assign(np.array([[3.0, 9.0]]), np.array([1.0])) == []
    assert assign(np.array([[3.0, 9.0]]), np.array([2.0])) == [(0, 0)]
