"""Skinning weights by heat diffusion (Baran and Popović 2007), which is what Tzionas uses."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from handtake.geometry.mesh import edges_of
from handtake.numeric.arrays import Array, repeatable

INFLUENCES = 4  # bones a vertex, as game engines allow
_FAINT = 0.02


def heat_weights(vertices: Array, faces: Array, owners: Array, reach: Array, bone_count: int) -> tuple[Array, Array]:
    """Spread each vertex's owning bone over about `reach` metres of skin: (I + reach^2 L) w = owner.

    Returns the (V, 4) bones and weights, heaviest first.
    """
    edges, _ = edges_of(faces)
    count = len(vertices)
    a, b = np.concatenate([edges, edges[:, ::-1]]).T
    pull = reach[a] ** 2 / ((vertices[a] - vertices[b]) ** 2).sum(1)
    system = sparse.diags(1 + np.bincount(a, pull, count)) - sparse.csc_matrix((pull, (a, b)), (count, count))
    heat = repeatable(splu(sparse.csc_matrix(system)).solve(np.eye(bone_count)[owners]))
    order = np.argsort(-heat, axis=1, kind="stable")[:, : INFLUENCES + 1]
    ranked = np.take_along_axis(heat, order, axis=1)
    # Taking off the first weight that is dropped lets a bone fade out instead of ending at a step.
    weights = np.maximum(ranked[:, :-1] - np.maximum(ranked[:, -1:], _FAINT), 0)
    return order[:, :-1].astype(np.int32), weights / weights.sum(1, keepdims=True)
