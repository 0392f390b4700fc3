"""Depth edges, of footage and of renders alike."""

import numpy as np

from handtake.numeric.arrays import Array, kernel

_JUMP = 0.012  # metres


@kernel
def depth_edges(depth: Array, wanted: Array, cut: Array) -> Array:
    """(N, 3) column, row and depth of the `wanted` pixels on the near side of a jump in depth.

    So is one beside a pixel that the segmentation has `cut` away, unless that is in front of it.

    An edge's own reading is poor, so its depth is the mean over the wanted pixels of its 3 by 3 neighbourhood
    (Tzionas 2014, section 3.2.3).
    """
    edges, count = np.empty((np.count_nonzero(wanted), 3)), 0
    for v in range(1, depth.shape[0] - 1):
        for u in range(1, depth.shape[1] - 1):
            if not wanted[v, u]:
                continue
            edge, total, near = False, 0.0, 0
            for dv in range(-1, 2):
                for du in range(-1, 2):
                    beside = depth[v + dv, u + du]
                    step = -_JUMP / 2 if cut[v + dv, u + du] else _JUMP
                    edge |= du * dv == 0 and (beside == 0 or beside > depth[v, u] + step)
                    if wanted[v + dv, u + du]:
                        total, near = total + beside, near + 1
            if edge:
                edges[count, 0], edges[count, 1], edges[count, 2] = u, v, total / near
                count += 1
    return edges[:count]
