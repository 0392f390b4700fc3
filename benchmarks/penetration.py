"""How deep meshes pass into each other, measured with none of the tracker's own collision code."""

import numpy as np
from scipy.spatial import KDTree
from trimesh.triangles import closest_point

from handtake.numeric.arrays import Array, kernel
from handtake.synth.solids import Solid

_NEIGHBOURS = 16  # triangles that are tried for the nearest


def deepest(first: Solid, second: Solid) -> float:
    """Metres, of any vertex of either inside the other."""
    return max(_depths(first[0], second).max(initial=0), _depths(second[0], first).max(initial=0))


def gap(first: Array, second: Array) -> float:
    """Metres between the nearest two of these vertices."""
    return float(KDTree(first).query(second)[0].min())


def _depths(points: Array, solid: Solid) -> Array:
    corners = solid[0][solid[1]]
    points = points[((points > solid[0].min(0)) & (points < solid[0].max(0))).all(1)]
    if not len(points):
        return np.zeros(0)
    near = corners[KDTree(corners.mean(1)).query(points, min(_NEIGHBOURS, len(corners)))[1]]
    each = np.repeat(points, near.shape[1], axis=0)
    gaps = np.linalg.norm(closest_point(near.reshape(-1, 3, 3), each) - each, axis=1).reshape(len(points), -1).min(1)
    points, gaps = points[gaps < 0.025], gaps[gaps < 0.025]  # no hand is thicker than twice this
    return gaps[_winding(points, corners) > 0.5]


def _winding(points: Array, corners: Array) -> Array:
    """1 inside and 0 outside, from the triangles' solid angles (Van Oosterom and Strackee)."""
    windings = np.zeros(len(points))
    _sum_angles(points, corners, windings)
    return windings


@kernel
def _sum_angles(points: Array, corners: Array, windings: Array) -> None:
    for m, (x, y, z) in enumerate(points):
        for t in corners:
            ax, ay, az, bx, by, bz = t[0, 0] - x, t[0, 1] - y, t[0, 2] - z, t[1, 0] - x, t[1, 1] - y, t[1, 2] - z
            cx, cy, cz = t[2, 0] - x, t[2, 1] - y, t[2, 2] - z
            a, b = np.sqrt(ax * ax + ay * ay + az * az), np.sqrt(bx * bx + by * by + bz * bz)
            c = np.sqrt(cx * cx + cy * cy + cz * cz)
            volume = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
            base = a * b * c + (ax * bx + ay * by + az * bz) * c + (ax * cx + ay * cy + az * cz) * b
            windings[m] += np.arctan2(volume, base + (bx * cx + by * cy + bz * cz) * a) / (2 * np.pi)
