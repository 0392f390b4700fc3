"""How near a picture's points are to the bodies in it."""

import numpy as np

from handtake.arrays import Array
from handtake.geometry.mesh import along_segment
from handtake.geometry.nearest import nearest
from handtake.geometry.rotation import unit
from handtake.model.hand import arm_nodes
from handtake.model.pose import Pose

FAR = 0.04  # metres: nothing further is measured
_FOREARM, _FOREARM_RADIUS = 0.3, 0.04  # metres of an average arm: from the wrist, and across
_MESH = 0.002  # metres: a point on the skin is about this far from a vertex


def skin_gaps(points: Array, hand: Pose) -> tuple[Array, Array]:
    """For (N, 3) points, the metres to the skin, up to `FAR`, and the nearest vertex."""
    gaps, vertices, balls = np.full(len(points), FAR), np.zeros(len(points), np.int64), hand.markers[hand.body.balls]
    offsets = points - balls[nearest(points, balls)]
    near = np.flatnonzero(np.einsum("nc,nc->n", offsets, offsets) < (FAR + 0.012) ** 2)
    vertices[near] = nearest(points[near], hand.vertices)
    offsets = points[near] - hand.vertices[vertices[near]]
    squares, heights = np.einsum("nc,nc->n", offsets, offsets), (offsets * hand.normals[vertices[near]]).sum(1)
    gaps[near] = np.minimum(np.sqrt(np.maximum(squares - _MESH**2, heights**2)), FAR)
    return gaps, vertices


def on_arm(points: Array, hand: Pose, beyond: float = 0.1) -> Array:
    """Marks the points that may be on the forearm, from `beyond` the wrist: by default, where the stub ends."""
    along = unit(hand.markers[arm_nodes(hand.body)[-1]] - hand.joints[0]) * hand.size
    _, offsets = along_segment(points, *(hand.joints[0] + along * end for end in (beyond, _FOREARM)))
    return np.einsum("nc,nc->n", offsets, offsets) < (_FOREARM_RADIUS * hand.size) ** 2
