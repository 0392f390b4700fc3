"""Wrapping our skin onto a rig's. The tracker needs an even mesh of known parts, and a rig's may be anything."""

import numpy as np
from scipy.spatial import KDTree

from handtake.geometry.mesh import (
    along_segment,
    face_normals,
    neighbour_mean,
    surface_samples,
    triangulate,
    vertex_normals,
)
from handtake.geometry.rotation import unit
from handtake.model.weights import INFLUENCES
from handtake.numeric.arrays import Array

_SAMPLES, _ITERATIONS, _EASING = 40_000, 8, 4
_A_NORMAL, _A_BONE = 0.008, 0.006  # the metres that a unit of difference in normal, or in weights, counts as
_FOUND, _ASIDE = 0.02, 0.004  # metres: how far off a vertex's match may be, and how far of that to its side


def wrapped(ours: tuple[Array, Array, Array], theirs: tuple[Array, Array, Array], bones: Array) -> tuple[Array, Array]:
    """Our vertices on their surface, and their weights there. Where they have no surface, ours is kept.

    Each skin is vertices, faces and (V, B) weights, in one pose. `bones` are that pose's (2, B, 3) heads and tails.
    """
    vertices, quads, weights = ours
    points, normals, their_weights = _samples(*theirs, bones)
    tree = KDTree(np.hstack([points, _A_NORMAL * normals, _A_BONE * their_weights]))
    mean, triangles = neighbour_mean(quads, len(vertices)), triangulate(quads)
    for round_ in range(_ITERATIONS):
        own_normals = vertex_normals(vertices, triangles)
        nearest = tree.query(np.hstack([vertices, _A_NORMAL * own_normals, _A_BONE * weights]), eps=0.2)[1]
        offsets = points[nearest] - vertices
        heights = (offsets * normals[nearest]).sum(1, keepdims=True)
        beside = np.linalg.norm(offsets - heights * normals[nearest], axis=1) > _ASIDE + np.abs(heights[:, 0])
        found = ((np.abs(heights[:, 0]) < _FOUND) & ~beside & ((own_normals * normals[nearest]).sum(1) > 0.3))[:, None]
        moves = found * heights * normals[nearest]
        for _ in range(max(1, _EASING - round_)):
            moves = (moves + mean @ moves) / 2
        vertices = vertices + moves
    return vertices, np.where(found, their_weights[nearest], weights)


def heaviest(weights: Array) -> tuple[Array, Array]:
    """(V, B) weights as a `Body` has them."""
    bones = np.argsort(-weights, axis=1, kind="stable")[:, :INFLUENCES]
    kept = np.take_along_axis(weights, bones, axis=1)
    return bones.astype(np.int32), kept / kept.sum(1, keepdims=True)


def _samples(vertices: Array, triangles: Array, weights: Array, bones: Array) -> tuple[Array, Array, Array]:
    """Points spread evenly over a skin, with outward normals and weights."""
    picks, shares = surface_samples(vertices, triangles, _SAMPLES)
    points, blended = (np.einsum("nk,nkd->nd", shares, values[triangles[picks]]) for values in (vertices, weights))
    normals = face_normals(vertices, triangles[picks])
    _, outward = along_segment(points, *bones[:, blended.argmax(1)])
    return points, normals * np.sign((normals * unit(outward)).sum()), blended  # a mirrored object is inside out
