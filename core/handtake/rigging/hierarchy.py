"""The hierarchy of a rig that has none, as XR hands do not: it is read from the skin."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from handtake.numeric.arrays import Array
from handtake.rigging.rig import Rig


def parents_by_skin(rig: Rig) -> Array:
    """Neighbours are bones that share skin, and the root is the bone that lies furthest from where the chains end."""
    rows = np.repeat(np.arange(len(rig.skin_bones)), rig.skin_bones.shape[1])
    shape = len(rig.skin_bones), len(rig.bones)
    weights = sparse.csr_matrix((rig.skin_weights.ravel(), (rows, rig.skin_bones.ravel())), shape)
    shared = (weights.T @ weights).toarray()
    totals = np.maximum(shared.sum(1), 1e-9)
    np.fill_diagonal(shared, 0)
    shared /= np.minimum(totals, totals[:, None])
    tree = minimum_spanning_tree(-shared)
    ends = np.flatnonzero(np.bincount(np.concatenate(tree.nonzero()), minlength=len(rig.bones)) == 1)
    if not len(ends):
        return rig.parents
    root = int((np.linalg.norm(rig.heads - np.median(rig.heads[ends], axis=0), axis=1) * rig.deforms).argmax())
    # Knuckles share skin too, but lie across the hand from each other, where a chain runs away from the root.
    reach = np.linalg.norm(rig.heads - rig.heads[root], axis=1)
    outward = (reach[:, None] - reach).clip(0) / np.maximum(cdist(rig.heads, rig.heads), 1e-12)
    claims = shared * outward**4
    parents = np.where(claims.any(1), claims.argmax(1), root)
    return np.where(rig.deforms & (np.arange(len(parents)) != root), parents, -1)
