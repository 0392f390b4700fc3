"""A rigid mesh's signed distance, on a grid. Its cost to read does not depend on how dense the mesh is."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from handtake.geometry.rotation import unit
from handtake.numeric.arrays import Array, inlined, kernel, picked
from handtake.support.lazy import lazy

_CELLS, _MARGIN = 80_000, 6  # about how many the mesh's box holds, and how many lie around it on each side
_POINTS = 6000
_SHARP = 0.9  # the length of the mean of a point's neighbours' normals
_THINNEST = 0.04  # of the longest side: a flatter box is given the cells of one this thick
_WALL, _SHELL = 0.55, 2.0  # cells from the surface: no flood passes the first, and the second is measured exactly


@dataclass(frozen=True, eq=False)
class Field:
    values: Array  # (X, Y, Z) float32 metres, negative inside
    corner: Array  # where cell (0, 0, 0) is
    pitch: float  # metres between cells
    points: Array  # (N, 3) spread over the outer surface, in no order
    normals: Array  # (N, 3), outward

    @classmethod
    def of(cls, vertices: Array, triangles: Array) -> "Field":
        """Outside is wherever a flood from the border reaches. So the mesh may wind either way, have parts that
        overlap, or have holes: one that the flood gets into is a thin shell."""
        low, sides = vertices.min(0), np.ptp(vertices, axis=0)
        pitch = float(np.prod(np.maximum(sides, _THINNEST * sides.max())) / _CELLS) ** (1 / 3)
        shape, corner = tuple(np.ceil(sides / pitch).astype(int) + 2 * _MARGIN + 1), low - _MARGIN * pitch
        feet, gaps = np.zeros((*shape, 3)), np.full(shape, np.inf)
        _splat(np.ascontiguousarray((vertices[triangles] - corner) / pitch), feet, gaps)
        regions, _ = ndimage.label(gaps > _WALL)
        outside = regions == regions[0, 0, 0]
        shell = outside & (gaps <= _SHELL)
        order = np.random.default_rng(0).permutation(np.count_nonzero(shell))[:_POINTS]
        surface = picked(feet, shell)
        normals = unit(np.argwhere(shell) - surface)
        sources, squares = _spread(shell, surface)
        values = np.where(outside, 1, -1) * np.sqrt(squares)
        # The cells just inside go by the plane of the nearest that is just outside.
        own = sources[near := ~shell & (gaps <= _SHELL)]
        values[near] = ((np.argwhere(near) - surface[own]) * normals[own]).sum(1)
        return cls((pitch * values).astype(np.float32), corner, pitch, corner + pitch * surface[order], normals[order])

    @lazy
    def grid(self) -> tuple[Array, Array, float]:
        """As kernels take it."""
        return self.values, self.corner, self.pitch

    @lazy
    def radius(self) -> float:
        """Of the sphere about the origin that holds it."""
        return float(np.linalg.norm(self.points, axis=1).max())

    @lazy
    def corners(self) -> Array:
        """(N, 3) points of the surface where it is sharp, about two cells apart."""
        around = self.normals[KDTree(self.points).query(self.points, 12)[1]].mean(1)
        sharp = self.points[np.linalg.norm(around, axis=1) < _SHARP]
        return sharp[np.unique(np.floor(sharp / (2 * self.pitch)), axis=0, return_index=True)[1]]

    def distances(self, points: Array, world_from_own: Array, within: float = np.inf) -> tuple[Array, Array]:
        """Each point's signed distance, and its (N, 3) gradient. The (3, 4) transform is rigid.

        Both are rough beyond the grid, which ends a few millimetres outside the mesh's box. Points that
        are plainly not `within` some metres get that for their distance, and no gradient.
        """
        return _distances(self.grid, np.ascontiguousarray(points), world_from_own, self.radius, within)


@kernel
def _spread(shell: Array, feet: Array) -> tuple[Array, Array]:
    """For each cell, which of the `shell`'s (N, 3) `feet` is about the nearest, and its squared distance.

    Each cell takes a neighbour's foot if that is nearer than its own, in a sweep from each corner (Danielsson 1980).
    """
    wide, high, deep = shell.shape
    count = 0
    sources, squares = np.full(shell.shape, -1, np.int32), np.full(shell.shape, np.inf)
    for i, j, k in np.ndindex(shell.shape):
        if shell[i, j, k]:
            sources[i, j, k], squares[i, j, k] = count, _squared(feet, count, i, j, k)
            count += 1
    for corner in range(8):
        di, dj, dk = 1 - 2 * (corner & 1), 1 - (corner & 2), 1 - (corner & 4) // 2
        for a in range(wide):
            for b in range(high):
                for c in range(deep):
                    i, j, k = (
                        a if di > 0 else wide - 1 - a,
                        b if dj > 0 else high - 1 - b,
                        c if dk > 0 else deep - 1 - c,
                    )
                    behind = i - di * (a > 0), j - dj * (b > 0), k - dk * (c > 0)
                    for foot in (sources[behind[0], j, k], sources[i, behind[1], k], sources[i, j, behind[2]]):
                        squared = _squared(feet, foot, i, j, k) if foot >= 0 else np.inf
                        if squared < squares[i, j, k]:
                            sources[i, j, k], squares[i, j, k] = foot, squared
    return sources, squares


@inlined
def _squared(feet: Array, foot: int, i: int, j: int, k: int) -> float:
    return (feet[foot, 0] - i) ** 2 + (feet[foot, 1] - j) ** 2 + (feet[foot, 2] - k) ** 2


@kernel
def _splat(corners: Array, feet: Array, gaps: Array) -> None:
    """The nearest point of the triangles to each cell within `_SHELL` of one. All is in cells."""
    for a, b, c in corners:
        low, high = np.minimum(np.minimum(a, b), c) - _SHELL, np.maximum(np.maximum(a, b), c) + _SHELL
        normal = np.cross(b - a, c - a)
        normal /= np.sqrt((normal**2).sum()) + 1e-30
        for i in range(int(np.ceil(low[0])), int(high[0]) + 1):
            for j in range(int(np.ceil(low[1])), int(high[1]) + 1):
                for k in range(int(np.ceil(low[2])), int(high[2]) + 1):
                    height = (i - a[0]) * normal[0] + (j - a[1]) * normal[1] + (k - a[2]) * normal[2]
                    if abs(height) > min(_SHELL, gaps[i, j, k]):
                        continue
                    within = True
                    for p, q in ((a, b), (b, c), (c, a)):
                        ex, ey, ez, x, y, z = q[0] - p[0], q[1] - p[1], q[2] - p[2], i - p[0], j - p[1], k - p[2]
                        side = normal[0] * (ey * z - ez * y) + normal[1] * (ez * x - ex * z)
                        within &= side + normal[2] * (ex * y - ey * x) > 0
                        t = min(max((ex * x + ey * y + ez * z) / (ex * ex + ey * ey + ez * ez + 1e-30), 0.0), 1.0)
                        gap = np.sqrt((x - t * ex) ** 2 + (y - t * ey) ** 2 + (z - t * ez) ** 2)
                        if gap < gaps[i, j, k]:
                            gaps[i, j, k] = gap
                            for axis in range(3):
                                feet[i, j, k, axis] = p[axis] + t * (q[axis] - p[axis])
                    if within:
                        gaps[i, j, k] = abs(height)
                        for axis, place in enumerate((i, j, k)):
                            feet[i, j, k, axis] = place - height * normal[axis]


@inlined
def read_field(grid: tuple, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """The trilinear value and its gradient. Beyond the grid, it goes on as the distance from the foot of the border."""
    values, corner, pitch = grid
    per, one = 1 / pitch, np.uintp(1)  # an unsigned index is not checked for counting from the end
    x, y, z = (x - corner[0]) * per, (y - corner[1]) * per, (z - corner[2]) * per
    u, v = min(max(x, 0.0), values.shape[0] - 1.001), min(max(y, 0.0), values.shape[1] - 1.001)
    w = min(max(z, 0.0), values.shape[2] - 1.001)
    i, j, k = np.uintp(int(u)), np.uintp(int(v)), np.uintp(int(w))
    p, q, r = u - int(u), v - int(v), w - int(w)
    c00, c01, c10, c11 = values[i, j, k], values[i, j + one, k], values[i + one, j, k], values[i + one, j + one, k]
    d00, d01 = values[i, j, k + one] - c00, values[i, j + one, k + one] - c01
    d10, d11 = values[i + one, j, k + one] - c10, values[i + one, j + one, k + one] - c11
    near, far = c00 + r * d00, c10 + r * d10
    near_rise, far_rise = c01 + r * d01 - near, c11 + r * d11 - far
    gx = far + q * far_rise - near - q * near_rise
    value, gx, gy = (
        (near + q * near_rise + p * gx) * per,
        gx * per,
        (near_rise + p * (far_rise - near_rise)) * per,
    )
    gz = ((1 - p) * (d00 + q * (d01 - d00)) + p * (d10 + q * (d11 - d10))) * per
    if u != x or v != y or w != z:
        gx, gy, gz = x - u + value * gx, y - v + value * gy, z - w + value * gz
        value = np.sqrt(gx * gx + gy * gy + gz * gz) + 1e-12
        gx, gy, gz = gx / value, gy / value, gz / value
    return value * pitch, gx, gy, gz


@inlined
def read_placed(grid: tuple, t: Array, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """The same in the world, for a field that the rigid (3, 4) `t` has put there."""
    x, y, z = x - t[0, 3], y - t[1, 3], z - t[2, 3]
    u, v = x * t[0, 0] + y * t[1, 0] + z * t[2, 0], x * t[0, 1] + y * t[1, 1] + z * t[2, 1]
    value, u, v, w = read_field(grid, u, v, x * t[0, 2] + y * t[1, 2] + z * t[2, 2])
    x, y = t[0, 0] * u + t[0, 1] * v + t[0, 2] * w, t[1, 0] * u + t[1, 1] * v + t[1, 2] * w
    return value, x, y, t[2, 0] * u + t[2, 1] * v + t[2, 2] * w


@kernel
def _distances(grid: tuple, points: Array, t: Array, radius: float, within: float) -> tuple[Array, Array]:
    distances, ways = np.empty(len(points)), np.empty((len(points), 3))
    for m in range(len(points)):
        x, y, z = points[m, 0], points[m, 1], points[m, 2]
        far = (x - t[0, 3]) ** 2 + (y - t[1, 3]) ** 2 + (z - t[2, 3]) ** 2 > (radius + within) ** 2
        distances[m], ways[m, 0], ways[m, 1], ways[m, 2] = (
            (within, 0.0, 0.0, 0.0) if far else read_placed(grid, t, x, y, z)
        )
    return distances, ways
