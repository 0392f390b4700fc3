"""Operations on closed quad and triangle meshes."""

import numpy as np
from scipy import sparse

from handtake.geometry.rotation import unit
from handtake.numeric.arrays import Array


def triangulate(quads: Array) -> Array:
    return np.ascontiguousarray(quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), np.int32)


def vertex_normals(vertices: Array, triangles: Array) -> Array:
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    by_corner = np.repeat(np.cross(b - a, c - a), 3, axis=0)
    return unit(np.stack([np.bincount(triangles.ravel(), axis, len(vertices)) for axis in by_corner.T], axis=1))


def clustered(vertices: Array, triangles: Array, pitch: float) -> tuple[Array, Array]:
    """A coarser mesh: the vertices in each cell of a grid become one (Rossignac and Borrel)."""
    _, cells = np.unique(np.floor(vertices / pitch).astype(np.int64), axis=0, return_inverse=True)
    cells = cells.ravel()
    merged = np.sort(cells[triangles], axis=1)
    merged = np.unique(merged[(np.diff(merged, axis=1) > 0).all(1)], axis=0)
    return mean_over(cells, np.arange(len(cells)), (int(cells.max()) + 1, len(cells))) @ vertices, merged


def edges_of(faces: Array) -> tuple[Array, Array]:
    """The (E, 2) edges, and for each face the edge that leaves each of its corners."""
    pairs = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
    edges, index = np.unique(pairs, axis=0, return_inverse=True)
    return edges, index.reshape(faces.shape)


def is_closed(vertices: Array, triangles: Array) -> bool:
    """Whether it has no hole and winds outward throughout, so that no face is ever seen from behind."""
    faces = np.unique(vertices.round(7), axis=0, return_inverse=True)[1].ravel()[triangles]
    starts, ends = faces.ravel().astype(np.int64), np.roll(faces, 1, axis=1).ravel().astype(np.int64)
    paired = np.array_equal(np.sort(starts * len(vertices) + ends), np.sort(ends * len(vertices) + starts))
    return bool(paired and np.linalg.det(vertices[triangles]).sum() > 0)


def mean_over(groups: Array, members: Array, shape: tuple[int, int]) -> sparse.csr_matrix:
    """The matrix that gives each group the mean of its members."""
    groups, members = np.broadcast_arrays(groups, members)
    share = 1 / np.bincount(groups.ravel())[groups.ravel()]
    return sparse.csr_matrix((share, (groups.ravel(), members.ravel())), shape=shape)


def neighbour_mean(faces: Array, count: int) -> sparse.csr_matrix:
    edges, _ = edges_of(faces)
    return mean_over(edges, edges[:, ::-1], (count, count))


def subdivide(vertices: Array, quads: Array, uvs: Array) -> tuple[Array, Array, Array]:
    """One step of Catmull-Clark. `uvs` is (Q, 4, 2) and is split linearly. The old vertices keep their numbers."""
    edges, edge_at = edges_of(quads)
    v, e, q = len(vertices), len(edges), len(quads)
    faces = np.arange(q)[:, None]
    centres, middles = vertices[quads].mean(1), vertices[edges].mean(1)
    on_edges = (middles + mean_over(edge_at, faces, (e, q)) @ centres) / 2
    valence = np.bincount(edges.ravel())[:, None]
    around = mean_over(quads, faces, (v, q)) @ centres + 2 * (mean_over(edges, np.arange(e)[:, None], (v, e)) @ middles)
    moved = (around + (valence - 3) * vertices) / valence

    corners = [quads, v + edge_at, np.broadcast_to(v + e + faces, quads.shape), v + np.roll(edge_at, 1, axis=1)]
    halves = (uvs + np.roll(uvs, -1, axis=1)) / 2
    uv_corners = [uvs, halves, np.broadcast_to(uvs.mean(1, keepdims=True), uvs.shape), np.roll(halves, 1, axis=1)]
    return (
        np.concatenate([moved, on_edges, centres]),
        np.stack(corners, axis=2).reshape(-1, 4),
        np.stack(uv_corners, axis=2).reshape(-1, 4, 2),
    )


def along_segment(points: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """How far along the segment (0 to 1) each point's nearest spot is, and the vector from there to the point."""
    axis = end - start
    t = np.clip(((points - start) * axis).sum(-1) / np.maximum((axis * axis).sum(-1), 1e-12), 0, 1)
    return t, points - start - t[..., None] * axis


def surface_samples(vertices: Array, triangles: Array, count: int) -> tuple[Array, Array]:
    """Places spread evenly over a mesh, the same on every call: each one's triangle, and its corners' shares."""
    rng, (a, b, c) = np.random.default_rng(0), vertices[triangles].transpose(1, 0, 2)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) + 1e-30
    return rng.choice(len(areas), count, p=areas / areas.sum()), rng.dirichlet(np.ones(3), count)


def face_normals(vertices: Array, triangles: Array) -> Array:
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    return unit(np.cross(b - a, c - a))


def surface_points(vertices: Array, triangles: Array, count: int) -> tuple[Array, Array]:
    """The places of `surface_samples`, and their normals."""
    picks, shares = surface_samples(vertices, triangles, count)
    return np.einsum("nk,nkd->nd", shares, vertices[triangles[picks]]), face_normals(vertices, triangles[picks])
