"""How near a picture's points are to the bodies in it."""

from functools import cache

import numpy as np

from handtake.arrays import Array, kernel
from handtake.geometry.mesh import along_segment
from handtake.geometry.rotation import unit
from handtake.model.body import Body
from handtake.model.hand import arm_nodes
from handtake.model.pose import Pose

FAR = 0.04  # metres: nothing further is measured
_FOREARM, _FOREARM_RADIUS = 0.3, 0.04  # metres of an average arm: from the wrist, and across
_CLOSE = 0.014  # metres
_ODDS_A_METRE, _MOST_ODDS = 350.0, 2.0
_PATCH_VERTICES = 32
_MESH = 0.002  # metres: a point on the skin is about this far from a vertex


def skin_gaps(points: Array, hand: Pose) -> tuple[Array, Array]:
    """For (N, 3) points, the metres to the skin, up to `FAR`, and the nearest vertex. Rough beyond `_CLOSE`."""
    return _gaps(np.ascontiguousarray(points), hand.vertices, hand.normals, *_patches(hand.body))


def nearer_odds(gaps: Array, rivals: Array) -> Array:
    """The log odds that points are of one body and not of another, from their distances to each."""
    return np.clip((rivals - gaps) * _ODDS_A_METRE, -_MOST_ODDS, _MOST_ODDS)


def on_arm(points: Array, hand: Pose, beyond: float = 0.1) -> Array:
    """Marks the points that may be on the forearm, from `beyond` the wrist: by default, where the stub ends."""
    along = unit(hand.markers[arm_nodes(hand.body)[-1]] - hand.joints[0]) * hand.size
    _, offsets = along_segment(points, *(hand.joints[0] + along * end for end in (beyond, _FOREARM)))
    return np.einsum("nc,nc->n", offsets, offsets) < (_FOREARM_RADIUS * hand.size) ** 2


@cache
def _patches(body: Body) -> tuple[Array, Array]:
    """The vertices in small groups that stay together, one after another, and where each group starts."""
    rest, bones = body.points[body.skin], body.bones[body.skin, 0]
    waiting, groups = [np.flatnonzero(bones == bone) for bone in np.unique(bones)], []
    while waiting:
        group = waiting.pop()
        if len(group) <= _PATCH_VERTICES:
            groups.append(group)
        else:
            waiting += np.array_split(group[rest[group, np.ptp(rest[group], axis=0).argmax()].argsort()], 2)
    return np.concatenate(groups), np.cumsum([0, *map(len, groups)])


@kernel
def _gaps(points: Array, vertices: Array, normals: Array, order: Array, starts: Array) -> tuple[Array, Array]:
    """Only the groups whose spheres could hold a nearer vertex are searched."""
    count, skin = len(starts) - 1, np.empty((3, len(order)), np.float32)
    spheres, bounds = np.zeros((4, count), np.float32), np.empty(count, np.float32)
    for g in range(count):
        for i in range(starts[g], starts[g + 1]):
            for c in range(3):
                skin[c, i] = vertices[order[i], c]
                spheres[c, g] += skin[c, i] / (starts[g + 1] - starts[g])
        for i in range(starts[g], starts[g + 1]):
            dx, dy, dz = skin[0, i] - spheres[0, g], skin[1, i] - spheres[1, g], skin[2, i] - spheres[2, g]
            spheres[3, g] = max(spheres[3, g], np.sqrt(dx * dx + dy * dy + dz * dz))
    gaps, found, top, bottom = np.full(len(points), FAR), np.zeros(len(points), np.int64), skin[2].min(), skin[2].max()
    best = 0  # neighbouring points mostly share their nearest vertex
    for m in range(len(points)):
        x, y, z = np.float32(points[m, 0]), np.float32(points[m, 1]), np.float32(points[m, 2])
        if not top - FAR < z < bottom + FAR:
            continue
        for g in range(count):
            dx, dy, dz = spheres[0, g] - x, spheres[1, g] - y, spheres[2, g] - z
            bounds[g] = np.sqrt(dx * dx + dy * dy + dz * dz) - spheres[3, g]
        least = np.sqrt((skin[0, best] - x) ** 2 + (skin[1, best] - y) ** 2 + (skin[2, best] - z) ** 2)
        lowest, squared = np.float32(FAR), least * least
        for g in range(count):
            lowest = bounds[g] if bounds[g] < lowest else lowest
            if bounds[g] < least and bounds[g] < _CLOSE:
                for i in range(starts[g], starts[g + 1]):
                    dx, dy, dz = skin[0, i] - x, skin[1, i] - y, skin[2, i] - z
                    if dx * dx + dy * dy + dz * dz < squared:
                        squared, best = dx * dx + dy * dy + dz * dz, i
                least = np.sqrt(squared)
        found[m], height = order[best], 0.0
        for c in range(3):
            height += (points[m, c] - skin[c, best]) * normals[order[best], c]
        rough = max(lowest + 2 * _MESH, _CLOSE)
        gaps[m] = np.sqrt(max(squared - _MESH**2, height**2)) if least < _CLOSE else min(least, rough, FAR)
    return gaps, found
