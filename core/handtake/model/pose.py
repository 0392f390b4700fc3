"""Forward kinematics and linear blend skinning: v = sum_j w_j T_j(pose) T_j(0)^-1 v(0) (Tzionas, equation 1)."""

from functools import cached_property

import numpy as np

from handtake.arrays import Array, kernel
from handtake.geometry.rotation import matrix_from_rotvec
from handtake.model.body import ROTATION, Body


class Pose:
    """A body at one parameter vector. The skin is posed only if it is asked for."""

    def __init__(self, body: Body, x: Array, like: "Pose | None" = None) -> None:
        """`like` is an earlier pose of the same body: if it has the same shape, its shaped rest pose is reused."""
        self.body, self.x = body, x
        self._shape: bytes = x[body.shape].tobytes()
        if like is not None and like.body is body and like._shape == self._shape:
            self.rest_points: Array = like.rest_points
            self.rest_heads: Array = like.rest_heads
        else:
            self.rest_points = _morph(body.points, body.point_modes, x[body.shape])
            self.rest_heads = _morph(body.skeleton.heads, body.head_modes, x[body.shape])
        self.size = float(np.exp(x[body.size]))
        # (B, 3, 4) world_from_rest, size included, and (H, 6) rows of each hinge's direction and pivot in the world.
        chain = chain_of(body, self.rest_heads)
        self.transforms, self.hinges = forward(x, matrix_from_rotvec(x[ROTATION]), self.size, *chain)

    @property
    def angles(self) -> Array:
        return self.x[self.body.angles]

    @cached_property
    def markers(self) -> Array:
        """The points that are not skin: joints, then balls."""
        return skinned(self.transforms, self.rest_points, self.body.bones, self.body.weights, 0, self.body.skin.start)

    @property
    def joints(self) -> Array:
        return self.markers[: len(self.body.joints)]

    @cached_property
    def vertices(self) -> Array:
        body = self.body
        return skinned(self.transforms, self.rest_points, body.bones, body.weights, body.skin.start, body.skin.stop)

    @cached_property
    def normals(self) -> Array:
        body = self.body
        return _turn_normals(self.transforms, body.normals, body.bones[body.skin], body.weights[body.skin])

    @property
    def world_from_bone(self) -> Array:
        """(B, 4, 4), rigid, with the origin at each bone's head."""
        matrices = np.tile(np.eye(4), (len(self.transforms), 1, 1))
        linear = self.transforms[:, :, :3]
        matrices[:, :3, :3] = linear @ self.body.skeleton.axes / self.size
        matrices[:, :3, 3] = (linear @ self.rest_heads[..., None])[..., 0] + self.transforms[:, :, 3]
        return matrices


def transforms_of(body: Body, parameters: Array) -> Array:
    """(F, B, 4, 4) world_from_rest for each row of `parameters`, which have no shape. NaN gives NaN."""
    return _forward_all(np.ascontiguousarray(parameters), body.size, chain_of(body, body.skeleton.heads))


def chain_of(body: Body, heads: Array) -> tuple[Array, ...]:
    """The last of `forward`'s arguments."""
    s = body.skeleton
    return s.parents, heads, s.hinge_bones, s.hinge_axes, s.hinge_angles, s.hinge_gains


@kernel
def _forward_all(parameters: Array, size: int, chain: tuple) -> Array:
    transforms = np.zeros((len(parameters), len(chain[0]), 4, 4))
    for f, x in enumerate(parameters):
        rows, _ = forward(x, matrix_from_rotvec(x[3:6]), np.exp(x[size]), *chain)
        for b in range(len(rows)):
            transforms[f, b, 3, 3] = 1.0
            for r in range(3):
                for c in range(4):
                    transforms[f, b, r, c] = rows[b, r, c]
    return transforms


@kernel
def _morph(points: Array, modes: Array, shape: Array) -> Array:
    moved = points.copy()
    for i in range(len(points)):
        for axis in range(3):
            total = 0.0
            for mode in range(len(shape)):
                total += modes[i, axis, mode] * shape[mode]
            moved[i, axis] += total
    return moved


@kernel
def forward(
    x: Array,
    rotation: Array,
    size: float,
    parents: Array,
    heads: Array,
    hinge_bones: Array,
    hinge_axes: Array,
    hinge_angles: Array,
    hinge_gains: Array,
) -> tuple[Array, Array]:
    """T_bone = T_parent * prod exp(angle * twist), over the bone's hinges."""
    transforms, hinges = np.empty((len(parents), 3, 4)), np.empty((len(hinge_bones), 6))
    for r in range(3):
        for c in range(3):
            transforms[0, r, c] = size * rotation[r, c]
        transforms[0, r, 3] = x[r]
    h = 0
    for b in range(1, len(parents)):
        t = transforms[b]
        for r in range(3):
            for c in range(4):
                t[r, c] = transforms[parents[b], r, c]
        px, py, pz = heads[b, 0], heads[b, 1], heads[b, 2]
        while h < len(hinge_bones) and hinge_bones[h] == b:
            ax, ay, az = hinge_axes[h, 0], hinge_axes[h, 1], hinge_axes[h, 2]
            angle = hinge_gains[h] * x[6 + hinge_angles[h]]
            cos, sin = np.cos(angle), np.sin(angle)
            for r in range(3):  # each row of T R is that row of T, turned backward about the axis
                u, v, w = t[r, 0], t[r, 1], t[r, 2]
                along, pivot = u * ax + v * ay + w * az, u * px + v * py + w * pz + t[r, 3]
                t[r, 0] = u * cos + (v * az - w * ay) * sin + ax * along * (1 - cos)
                t[r, 1] = v * cos + (w * ax - u * az) * sin + ay * along * (1 - cos)
                t[r, 2] = w * cos + (u * ay - v * ax) * sin + az * along * (1 - cos)
                t[r, 3] = pivot - t[r, 0] * px - t[r, 1] * py - t[r, 2] * pz
                hinges[h, r], hinges[h, 3 + r] = along / size, pivot
            h += 1
    return transforms, hinges


@kernel
def skinned(transforms: Array, rest: Array, bones: Array, weights: Array, start: int, stop: int) -> Array:
    posed = np.empty((stop - start, 3))
    for i in range(start, stop):
        u, v, w = rest[i, 0], rest[i, 1], rest[i, 2]
        x = y = z = 0.0
        for k in range(bones.shape[1]):
            weight, b = weights[i, k], bones[i, k]
            if weight == 0:
                break
            x += weight * (transforms[b, 0, 0] * u + transforms[b, 0, 1] * v + transforms[b, 0, 2] * w)
            y += weight * (transforms[b, 1, 0] * u + transforms[b, 1, 1] * v + transforms[b, 1, 2] * w)
            z += weight * (transforms[b, 2, 0] * u + transforms[b, 2, 1] * v + transforms[b, 2, 2] * w)
            x, y, z = (
                x + weight * transforms[b, 0, 3],
                y + weight * transforms[b, 1, 3],
                z + weight * transforms[b, 2, 3],
            )
        posed[i - start, 0], posed[i - start, 1], posed[i - start, 2] = x, y, z
    return posed


@kernel
def _turn_normals(transforms: Array, rest: Array, bones: Array, weights: Array) -> Array:
    normals = np.empty_like(rest)
    for i in range(len(rest)):
        u, v, w = rest[i, 0], rest[i, 1], rest[i, 2]
        x = y = z = 0.0
        for k in range(bones.shape[1]):
            weight, b = weights[i, k], bones[i, k]
            if weight == 0:
                break
            x += weight * (transforms[b, 0, 0] * u + transforms[b, 0, 1] * v + transforms[b, 0, 2] * w)
            y += weight * (transforms[b, 1, 0] * u + transforms[b, 1, 1] * v + transforms[b, 1, 2] * w)
            z += weight * (transforms[b, 2, 0] * u + transforms[b, 2, 1] * v + transforms[b, 2, 2] * w)
        scale = 1 / np.sqrt(x * x + y * y + z * z)
        normals[i, 0], normals[i, 1], normals[i, 2] = x * scale, y * scale, z * scale
    return normals
