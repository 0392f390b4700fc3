"""How near a picture's points are to the bodies in it, and those to each other."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from handtake.geometry.nearest import in_lanes
from handtake.geometry.rotation import unit
from handtake.model.body import Body
from handtake.model.hand import arm_nodes
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, inlined, kernel
from handtake.numeric.simd import SINGLES, any_less, filled, if_less, lesser, root, store

FAR = 0.04  # metres: nothing further is measured
_FOREARM, _FOREARM_RADIUS = 0.3, 0.04  # metres of an average arm: from the wrist, and across
_CLOSE = 0.014  # metres
_MARGIN = 0.015  # metres between outlines, within which two bodies are in each other's way
_ODDS_A_METRE, MAX_NEARER_LOGIT = 350.0, 2.0
_PATCH_VERTICES = 32
_MESH = 0.002  # metres: a point on the skin is about this far from a vertex


def skin_gaps(points: Array, hand: Pose) -> tuple[Array, Array]:
    """For (N, 3) points, the metres to the skin, up to `FAR`, and the nearest vertex. Rough beyond `_CLOSE`."""
    return _gaps(np.ascontiguousarray(points), hand.normals, *_patches(hand.body), *_spheres(hand))


@inlined
def nearer_logit(gap: float, rival: float) -> float:
    """The log odds that a point is of one body and not of another, from its distance to each."""
    return min(max((rival - gap) * _ODDS_A_METRE, -MAX_NEARER_LOGIT), MAX_NEARER_LOGIT)


def on_arm(points: Array, hand: Pose, beyond: float = 0.1) -> Array:
    """Marks the points that may be on the forearm, from `beyond` the wrist: by default, where the stub ends."""
    along = unit(hand.markers[arm_nodes(hand.body)[-1]] - hand.joints[0]) * hand.size
    ends = hand.joints[0] + along * beyond, along * (_FOREARM - beyond)
    return _in_capsule(np.ascontiguousarray(points), *ends, _FOREARM_RADIUS * hand.size)


def may_touch(first: Pose, second: Pose) -> bool:
    """Whether their skins could be within half of `FAR`. A prop's balls leave much of it out, so they count twice."""
    reaches = first.body.ball_radii * first.size, 2 * second.body.ball_radii
    return _least_gap(first.markers[first.body.balls], second.markers[second.body.balls], *reaches, False) < FAR / 2


def overlap_in_image(first: Pose, second: Pose) -> bool:
    """Whether their outlines meet, however far one is behind the other."""
    radii = first.body.ball_radii * first.size, second.body.ball_radii * second.size
    return _least_gap(first.markers[first.body.balls], second.markers[second.body.balls], *radii, True) < _MARGIN


@kernel
def _least_gap(ours: Array, theirs: Array, radii: Array, other_radii: Array, across: bool) -> float:
    """Between two sets of balls: in space, or `across` the line of sight at the distance of the nearer set."""
    least, distance = np.inf, min(ours[0, 2], theirs[0, 2])
    scales = np.ones(len(theirs))
    for j in range(len(theirs) if across else 0):
        scales[j] = distance / np.sqrt(theirs[j, 0] ** 2 + theirs[j, 1] ** 2 + theirs[j, 2] ** 2)
    for i in range(len(ours)):
        scale = distance / np.sqrt(ours[i, 0] ** 2 + ours[i, 1] ** 2 + ours[i, 2] ** 2) if across else 1.0
        for j in range(len(theirs)):
            squared = 0.0
            for c in range(3):
                squared += (ours[i, c] * scale - theirs[j, c] * scales[j]) ** 2
            least = min(least, np.sqrt(squared) - radii[i] - other_radii[j])
    return least


@kernel
def _in_capsule(points: Array, start: Array, axis: Array, radius: float) -> Array:
    inside, squared = np.empty(len(points), np.bool_), axis[0] ** 2 + axis[1] ** 2 + axis[2] ** 2
    for m in range(len(points)):
        x, y, z = points[m, 0] - start[0], points[m, 1] - start[1], points[m, 2] - start[2]
        t = min(max((x * axis[0] + y * axis[1] + z * axis[2]) / squared, 0.0), 1.0)
        inside[m] = (x - t * axis[0]) ** 2 + (y - t * axis[1]) ** 2 + (z - t * axis[2]) ** 2 < radius**2
    return inside


@lru_cache(4)
def _spheres(hand: Pose) -> tuple[Array, Array]:
    return _bounded(hand.vertices, *_patches(hand.body))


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
def _gaps(
    points: Array, normals: Array, order: Array, starts: Array, skin: Array, spheres: Array
) -> tuple[Array, Array]:
    """Neighbouring points are searched abreast, in only those groups whose spheres could hold a nearer vertex."""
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
                    best, squared = if_less(own, squared, skin[i, 3], best), lesser(own, squared)
                within = lesser(root(squared), _CLOSE)
        for k, lanes in enumerate((best, root(squared), lowest)):
            store(tile, (k, 0), lanes)
        for m in range(first, min(first + SINGLES, len(points))):
            last, least, height = int(tile[0, m - first]), tile[1, m - first], 0.0
            found[m], gaps[m] = order[last], min(least, max(tile[2, m - first] + 2 * _MESH, _CLOSE), FAR)
            if least < _CLOSE:
                for c in range(3):
                    height += (points[m, c] - skin[last, c]) * normals[found[m], c]
                gaps[m] = np.sqrt(max(least**2 - _MESH**2, height**2))
    return gaps, found


@kernel
def _bounded(vertices: Array, order: Array, starts: Array) -> tuple[Array, Array]:
    """The vertices in `order`, numbered; and the centre and radius of a sphere around each group, and around all."""
    skin, spheres = np.empty((len(order), 4), np.float32), np.empty((len(starts), 4), np.float32)
    for i in range(len(order)):
        for c in range(3):
            skin[i, c] = vertices[order[i], c]
        skin[i, 3] = i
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
