"""A depth rasteriser for closed triangle meshes."""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.camera import Camera
from handtake.numeric.arrays import Array, inlined, kernel
from handtake.numeric.simd import if_less, lesser, load, store

NEAR = 0.02  # metres; a triangle with a corner nearer than this is not drawn
_SPAN = 8  # pixels of a row that are drawn at once
_CRACK = 1e-5  # the share by which a pixel may be outside a triangle, so that none falls between two

_IN_ORDER = np.zeros(0, np.int64)


@dataclass(frozen=True)
class Raster:
    """What a camera sees: `depth` in metres (infinite where empty), and the `face` seen there (-1 where empty).

    Make one with `empty`, as drawing needs the room that it leaves.
    """

    camera: Camera
    depth: Array
    face: Array

    @classmethod
    def empty(cls, camera: Camera) -> "Raster":
        return cls(camera, *_blank(camera.height, camera.width))

    def draw(self, vertices: Array, triangles: Array, first_face: int = 0, cut: bool = False) -> "Raster":
        """Add a mesh whose triangles wind anticlockwise seen from outside. They are numbered from `first_face`.

        With `cut`, a triangle that comes too near is cut short, and not left out.
        """
        _draw(vertices, triangles, self.camera.lens, first_face, _IN_ORDER, self.depth, self.face)
        if cut and vertices[:, 2].min() <= NEAR:
            corners, owners = _far_parts(vertices, triangles)
            own = np.arange(len(corners), dtype=np.int32).reshape(-1, 3)
            _draw(corners, own, self.camera.lens, first_face, owners, self.depth, self.face)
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
def _blank(height: int, width: int) -> tuple[Array, Array]:
    """With room after them for a span that starts at the last pixel."""
    depth, face = np.full(height * width + _SPAN, np.inf, np.float32), np.full(height * width + _SPAN, -1, np.int32)
    return depth[: height * width].reshape(height, width), face[: height * width].reshape(height, width)


@kernel
def _draw(vertices: Array, triangles: Array, lens: tuple, first: int, owners: Array, depth: Array, face: Array) -> None:
    fx, fy, cx, cy = lens
    height, width = depth.shape
    screen, kept, count = np.empty((len(vertices), 3)), np.empty(len(triangles), np.uintp), 0
    for i in range(len(vertices)):
        w = 1 / vertices[i, 2] if vertices[i, 2] > NEAR else -1.0
        screen[i, 0], screen[i, 1], screen[i, 2] = vertices[i, 0] * w * fx + cx, vertices[i, 1] * w * fy + cy, w
    for t in range(len(triangles)):  # apart from the drawing, as no processor can foresee which will be kept
        (ua, va, wa), (ub, vb, wb), (uc, vc, wc) = _corners(screen, triangles, t)
        left, right = _whole_between(ua, ub, uc, width)
        top, bottom = _whole_between(va, vb, vc, height)
        faces = (ub - ua) * (vc - va) < (uc - ua) * (vb - va)
        kept[count] = t
        count += faces & (wa > 0) & (wb > 0) & (wc > 0) & (left <= right) & (top <= bottom)
    ticks, number = np.arange(_SPAN).astype(np.float32), np.empty(1, np.int32)
    steps, bits, number_bits = load(ticks, (0,), _SPAN), face.view(np.float32), number.view(np.float32)
    for t in kept[:count]:
        (ua, va, wa), (ub, vb, wb), (uc, vc, wc) = _corners(screen, triangles, t)
        left, right = _whole_between(ua, ub, uc, width)
        top, bottom = _whole_between(va, vb, vc, height)
        number[0], scale = (
            first + (owners[t] if len(owners) else np.int64(t)),
            1 / ((ub - ua) * (vc - va) - (uc - ua) * (vb - va)),
        )
        rate_a, rate_b = (vb - vc) * scale, (vc - va) * scale  # of the corners' shares, along a row
        for v in range(int(top), int(bottom) + 1):
            start_a = ((ub - left) * (vc - v) - (uc - left) * (vb - v)) * scale
            start_b = ((uc - left) * (va - v) - (ua - left) * (vc - v)) * scale
            low, high = 0.0, right - left
            if high > 2 * _SPAN:  # only the part of the row where no share is negative
                for start, rate in ((start_a, rate_a), (start_b, rate_b), (1 - start_a - start_b, -rate_a - rate_b)):
                    low = max(low, -start / rate - 1) if rate > 0 else low
                    high = min(high, -start / rate + 1) if rate < 0 else high
            for step in range(int(min(low, width)), int(max(high, -1.0)) + 1, _SPAN):
                at = np.uintp(v), np.uintp(int(left) + step)
                a, b = start_a + step * rate_a + steps * rate_a, start_b + step * rate_b + steps * rate_b
                inside = lesser(lesser(a, b), lesser(1.0 - a - b, right - left - step - steps))
                old, z = (
                    load(depth, at, _SPAN),
                    1.0 / (wc + a * (wa - wc) + b * (wb - wc)),
                )  # 1/z is linear on the screen
                z = if_less(-_CRACK, inside, z, old)
                store(bits, at, if_less(z, old, number_bits[0], load(bits, at, _SPAN)))
                store(depth, at, lesser(z, old))


@inlined
def _corners(screen: Array, triangles: Array, t: int) -> tuple[tuple[float, float, float], ...]:
    a, b, c = np.uintp(triangles[t, 0]), np.uintp(triangles[t, 1]), np.uintp(triangles[t, 2])
    return (
        (screen[a, 0], screen[a, 1], screen[a, 2]),
        (screen[b, 0], screen[b, 1], screen[b, 2]),
        (screen[c, 0], screen[c, 1], screen[c, 2]),
    )


@inlined
def _whole_between(a: float, b: float, c: float, size: int) -> tuple[float, float]:
    """The first and the last pixel that three places have between them."""
    return max(np.ceil(min(a, b, c)), 0.0), min(np.floor(max(a, b, c)), size - 1.0)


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
