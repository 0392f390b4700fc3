import itertools

import numpy as np

from handtake.geometry.bvh import Hierarchy


def pierces(edged, faced):
    for p, q in itertools.combinations(edged, 2):
        s, t, along = np.linalg.solve(np.column_stack([faced[1] - faced[0], faced[2] - faced[0], p - q]), p - faced[0])
        if min(s, t, along) >= 0 and max(s + t, along) <= 1:
            return True
    return False


def test_the_tree_finds_the_crossings_that_trying_every_pair_does(rng):
    rest, corners = rng.random((2, 60, 1, 3)) + rng.normal(0, 0.15, (2, 60, 3, 3))
    triangles, groups = np.arange(180, dtype=np.int32).reshape(-1, 3), rng.integers(4, size=60)
    may_meet = ~np.eye(4, dtype=bool)
    found = Hierarchy.over(rest.reshape(-1, 3), triangles, groups).crossings(corners.reshape(-1, 3), groups, may_meet)
    pairs = [(a, b) for a, b in itertools.combinations(range(60), 2) if groups[a] != groups[b]]
    expected = [(a, b) for a, b in pairs if pierces(corners[a], corners[b]) or pierces(corners[b], corners[a])]
    assert len(expected) > 10
    assert sorted(tuple(sorted(pair)) for pair in found.tolist()) == expected
