"""A depth rasteriser for closed triangle meshes."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array, kernel
from handtake.geometry.camera import Camera

NEAR = 0.02  # metres; a triangle with a corner nearer than this is not drawn
_NARROW = 8  # pixels


@dataclass(frozen=True)
class Raster:
    """What a camera sees: `depth` in metres (infinite where empty), and the `face` seen there (-1 where empty)."""

    camera: Camera
    depth: Array
    face: Array

    @classmethod
    def empty(cls, camera: Camera) -> "Raster":
        shape = camera.height, camera.width
        return cls(camera, np.full(shape, np.inf, np.float32), np.full(shape, -1, np.int32))

    def draw(self, vertices: Array, triangles: Array, first_face: int = 0, cut: bool = False) -> "Raster":
        """Add a mesh whose triangles wind anticlockwise seen from outside. They are numbered from `first_face`.

        With `cut`, a triangle that comes too near is cut short, and not left out.
        """
        numbers = np.arange(first_face, first_face + len(triangles), dtype=np.int32)
        _draw(vertices, triangles, self.camera.lens, numbers, self.depth, self.face)
        if cut and vertices[:, 2].min() <= NEAR:
            corners, owners = _far_parts(vertices, triangles)
            own = np.arange(len(corners), dtype=np.int32).reshape(-1, 3)
            _draw(corners, own, self.camera.lens, numbers[owners], self.depth, self.face)
        return self

    def interpolate(self, vertices: Array, triangles: Array, values: Array, first_face: int = 0) -> Array:
        """(V, C) `values` of a drawn mesh's vertices, as an (H, W, C) picture that is zero elsewhere."""
        return _interpolate(vertices, triangles, values, self.camera.lens, first_face, self.depth, self.face)


def _far_parts(vertices: Array, triangles: Array) -> tuple[Array, Array]:
    """Of the triangles that reach within `NEAR`: the corners of two that cover the rest, and each one's own number."""
    near = vertices[triangles, 2] <= NEAR
    crossing = np.flatnonzero(near.any(1) & ~near.all(1))
    one_near = near[crossing].sum(1) == 1
    odd = (near[crossing] == one_near[:, None]).argmax(1)
    a, b, c = (vertices[triangles[crossing, (odd + k) % 3]] for k in range(3))
    p, q = (a + (end - a) * (NEAR - a[:, 2:]) / (end[:, 2:] - a[:, 2:]) + (0, 0, 1e-9) for end in (b, c))
    halves = np.where(one_near[:, None, None], np.stack([p, b, c, p, c, q], 1), np.stack([a, p, q, a, a, a], 1))
    return halves.reshape(-1, 3), crossing.repeat(2)


@kernel
def _draw(vertices: Array, triangles: Array, lens: tuple, numbers: Array, depth: Array, face: Array) -> None:
    fx, fy, cx, cy = lens
    height, width = depth.shape
    screen = np.empty((len(vertices), 3))
    for i in range(len(vertices)):
        w = 1 / vertices[i, 2] if vertices[i, 2] > NEAR else -1.0
        screen[i, 0], screen[i, 1], screen[i, 2] = vertices[i, 0] * w * fx + cx, vertices[i, 1] * w * fy + cy, w
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        ua, va, wa = screen[a, 0], screen[a, 1], screen[a, 2]
        ub, vb, wb = screen[b, 0], screen[b, 1], screen[b, 2]
        uc, vc, wc = screen[c, 0], screen[c, 1], screen[c, 2]
        area = (ub - ua) * (vc - va) - (uc - ua) * (vb - va)
        if not area < 0 or min(wa, wb, wc) < 0:
            continue
        left, right = max(np.ceil(min(ua, ub, uc)), 0.0), min(np.floor(max(ua, ub, uc)), width - 1.0)
        top, bottom = max(np.ceil(min(va, vb, vc)), 0.0), min(np.floor(max(va, vb, vc)), height - 1.0)
        if left > right:
            continue
        rate_a, rate_b = (vb - vc) / area, (vc - va) / area  # of the corners' shares, along a row
        for v in range(int(top), int(bottom) + 1):
            start_a = ((ub - left) * (vc - v) - (uc - left) * (vb - v)) / area
            start_b = ((uc - left) * (va - v) - (ua - left) * (vc - v)) / area
            first, last = 0.0, right - left
            if last > _NARROW:  # only the part of the row where no share is negative
                for start, rate in ((start_a, rate_a), (start_b, rate_b), (1 - start_a - start_b, -rate_a - rate_b)):
                    first = max(first, -start / rate - 1) if rate > 0 else first
                    last = min(last, -start / rate + 1) if rate < 0 else last
            for step in range(int(min(first, width)), int(max(last, -1.0)) + 1):
                u, sa, sb = int(left) + step, start_a + step * rate_a, start_b + step * rate_b
                sc = 1 - sa - sb
                if min(sa, sb, sc) >= -1e-9:
                    z = 1 / (sa * wa + sb * wb + sc * wc)  # 1/z, not z, is linear on the screen
                    if z < depth[v, u]:
                        depth[v, u], face[v, u] = z, numbers[t]


@kernel
def _interpolate(
    vertices: Array, triangles: Array, values: Array, lens: tuple, first_face: int, depth: Array, face: Array
) -> Array:
    fx, fy, cx, cy = lens
    picture = np.zeros((depth.shape[0], depth.shape[1], values.shape[1]), np.float32)
    share = np.empty(3)
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            t = face[v, u] - first_face
            if face[v, u] < 0 or t < 0 or t >= len(triangles):
                continue
            x, y = (u - cx) / fx, (v - cy) / fy
            for k in range(3):  # a corner's share is the volume that the ray spans with the other two
                p, q = vertices[triangles[t, (k + 1) % 3]], vertices[triangles[t, (k + 2) % 3]]
                share[k] = x * (p[1] * q[2] - p[2] * q[1]) + y * (p[2] * q[0] - p[0] * q[2]) + p[0] * q[1] - p[1] * q[0]
            total = share[0] + share[1] + share[2]
            for k in range(3):
                for channel in range(values.shape[1]):
                    picture[v, u, channel] += share[k] / total * values[triangles[t, k], channel]
    return picture
