"""The hierarchy of a rig that has none, as XR hands do not: it is read from the skin."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from handtake.arrays import Array
from handtake.rigging.rig import Rig


def parents_by_skin(rig: Rig) -> Array:
    """Neighbours are bones that share skin, and the root is the bone that lies furthest from where the chains end."""
    rows = np.repeat(np.arange(len(rig.skin_bones)), rig.skin_bones.shape[1])
    shape = len(rig.skin_bones), len(rig.bones)
    weights = sparse.csr_matrix((rig.skin_weights.ravel(), (rows, rig.skin_bones.ravel())), shape)
    shared = (weights.T @ weights).toarray()
    totals = np.maximum(shared.sum(1), 1e-9)
    np.fill_diagonal(shared, 0)
    tree = minimum_spanning_tree(-shared / np.minimum(totals, totals[:, None]))
    ends = np.flatnonzero(np.bincount(np.concatenate(tree.nonzero()), minlength=len(rig.bones)) == 1)
    if not len(ends):
        return rig.parents
    root = int((np.linalg.norm(rig.heads - np.median(rig.heads[ends], axis=0), axis=1) * rig.deforms).argmax())
    return np.maximum(breadth_first_order(tree, root, directed=False)[1], -1)
