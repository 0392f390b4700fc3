"""How near a picture's points are to the bodies in it."""

from functools import cache
from typing import Any

import numpy as np

from handtake.arrays import Array, inlined, kernel
from handtake.geometry.mesh import along_segment
from handtake.geometry.nearest import in_lanes
from handtake.geometry.rotation import unit
from handtake.lanes import SINGLES, any_less, filled, if_less, lesser, root, store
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
    """Neighbouring points are searched abreast, in only those groups whose spheres could hold a nearer vertex."""
    skin, spheres = _bounded(vertices, order, starts)
    gaps, found = np.full(len(points), FAR), np.zeros(len(points), np.int64)
    tile, last = np.empty((3, SINGLES), np.float32), 0
    for first in range(0, len(points), SINGLES):
        x, y, z = in_lanes(points, first, tile)
        if not any_less(_beyond(spheres, len(starts) - 1, x, y, z), FAR):
            continue
        squared, best, lowest = _squared(skin, last, x, y, z), filled(x, last), filled(x, FAR)
        within = lesser(root(squared), _CLOSE)
        for group in range(len(starts) - 1):
            bound = _beyond(spheres, group, x, y, z)
            lowest = lesser(bound, lowest)
            if any_less(bound, within):
                for i in range(starts[group], starts[group + 1]):
                    own = _squared(skin, i, x, y, z)
                    best, squared = if_less(own, squared, i, best), lesser(own, squared)
                within = lesser(root(squared), _CLOSE)
        for k, lanes in enumerate((best, root(squared), lowest)):
            store(tile, (k, 0), lanes)
        for m in range(first, min(first + SINGLES, len(points))):
            last, least, height = int(tile[0, m - first]), tile[1, m - first], 0.0
            found[m], rough = order[last], max(tile[2, m - first] + 2 * _MESH, _CLOSE)
            for c in range(3):
                height += (points[m, c] - skin[last, c]) * normals[found[m], c]
            gaps[m] = np.sqrt(max(least**2 - _MESH**2, height**2)) if least < _CLOSE else min(least, rough, FAR)
    return gaps, found


@kernel
def _bounded(vertices: Array, order: Array, starts: Array) -> tuple[Array, Array]:
    """The vertices in `order`, and the centre and radius of a sphere around each group and, last, around them all."""
    skin, spheres = np.empty((len(order), 3), np.float32), np.empty((len(starts), 4), np.float32)
    for i in range(len(order)):
        for c in range(3):
            skin[i, c] = vertices[order[i], c]
    for group in range(len(starts)):
        start, stop = (starts[group], starts[group + 1]) if group < len(starts) - 1 else (0, len(order))
        x = y = z = squared = 0.0
        for i in range(start, stop):
            x, y, z = x + skin[i, 0], y + skin[i, 1], z + skin[i, 2]
        x, y, z = x / (stop - start), y / (stop - start), z / (stop - start)
        for i in range(start, stop):
            squared = max(squared, (skin[i, 0] - x) ** 2 + (skin[i, 1] - y) ** 2 + (skin[i, 2] - z) ** 2)
        for c, value in enumerate((x, y, z, np.sqrt(squared))):
            spheres[group, c] = value
    return skin, spheres


@inlined
def _squared(points: Array, i: int, x: Any, y: Any, z: Any) -> Any:
    dx, dy, dz = x - points[i, 0], y - points[i, 1], z - points[i, 2]
    return dx * dx + dy * dy + dz * dz


@inlined
def _beyond(spheres: Array, i: int, x: Any, y: Any, z: Any) -> Any:
    return root(_squared(spheres, i, x, y, z)) - spheres[i, 3]
