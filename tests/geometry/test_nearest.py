import numpy as np
from scipy.spatial import KDTree

from handtake.geometry.nearest import nearest


def test_nearest_agrees_with_a_tree(rng):
    for count in (1, 2, 63, 64, 1500):
        points, queries = rng.random((count, 3)), rng.random((200, 3))
        distances = np.linalg.norm(points[nearest(queries, points)] - queries, axis=1)
        assert np.allclose(distances, KDTree(points).query(queries)[0], rtol=1e-3)
