"""Forward kinematics and linear blend skinning: v = sum_j w_j T_j(pose) T_j(0)^-1 v(0) (Tzionas, equation 1)."""

import math
from typing import Any

import numpy as np

from handtake.geometry.rotation import matrix_from_rotvec
from handtake.model.body import Body
from handtake.numeric.arrays import Array, inlined, kernel
from handtake.numeric.simd import DOUBLES, filled, load, store
from handtake.support.lazy import lazy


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
        self.size = math.exp(x[body.size])
        # (B, 3, 4) world_from_rest, size included; (H, 6) rows of each hinge's direction and pivot in the world; and
        # the points that are not skin: joints, then balls.
        skin = self.rest_points, body.bones, body.weights
        self.transforms, self.hinges, self.markers = _posed(
            x, self.size, *skin, body.skin.start, *chain_of(body, self.rest_heads)
        )
        self.joints, self.skinning = self.markers[: len(body.joints)], (self.transforms, *skin)

    @property
    def angles(self) -> Array:
        return self.x[self.body.angles]

    @lazy
    def vertices(self) -> Array:
        return skinned(*self.skinning, self.body.skin.start, self.body.skin.stop)

    def places(self, points: Array) -> Array:
        """Of these of the body's points, which are all markers or all skin."""
        first = self.body.skin.start
        return self.markers[points] if points[0] < first else self.vertices[points - first]

    @lazy
    def normals(self) -> Array:
        body = self.body
        return _turn_normals(self.transforms, body.normals, body.bones[body.skin], body.weights[body.skin])

    @lazy
    def twists(self) -> Array:
        """(B, 6, W): (v, w) for each bone and parameter of pose, such that a point p on it moves at v + w x p.

        W is a whole number of lanes, and the columns beyond the pose's are zero.
        """
        s = self.body.skeleton
        return _twists(self.x, self.body.size, self.hinges, s.parents, s.hinge_bones, s.hinge_angles, s.hinge_gains)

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
def _posed(
    x: Array, size: float, rest: Array, bones: Array, weights: Array, markers: int, *chain: Array
) -> tuple[Array, Array, Array]:
    transforms, hinges = forward(x, matrix_from_rotvec(x[3:6]), size, *chain)
    return transforms, hinges, skinned(transforms, rest, bones, weights, 0, markers)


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
def _twists(x: Array, count: int, hinges: Array, parents: Array, bones: Array, angles: Array, gains: Array) -> Array:
    """A turn of direction w through c has v = c x w. A bone has its parent's twists, and its own hinges'."""
    twists = np.zeros((len(parents), 6, -(-count // DOUBLES) * DOUBLES))
    for r in range(3):
        a, b = (r + 1) % 3, (r + 2) % 3
        twists[0, r, r] = twists[0, 3 + r, 3 + r] = 1.0
        twists[0, a, 3 + r], twists[0, b, 3 + r] = x[b], -x[a]
    h = 0
    for bone in range(1, len(parents)):
        for r in range(6):
            for column in range(0, count, DOUBLES):
                store(twists, (bone, r, column), load(twists, (parents[bone], r, column), DOUBLES))
        while h < len(bones) and bones[h] == bone:
            for r in range(3):
                a, b = (r + 1) % 3, (r + 2) % 3
                moment = hinges[h, 3 + a] * hinges[h, b] - hinges[h, 3 + b] * hinges[h, a]
                twists[bone, r, 6 + angles[h]] += gains[h] * moment
                twists[bone, 3 + r, 6 + angles[h]] += gains[h] * hinges[h, r]
            h += 1
    return twists


@kernel
def skinned(transforms: Array, rest: Array, bones: Array, weights: Array, start: int, stop: int) -> Array:
    columns, posed = _columns(transforms), np.empty((stop - start + 1, 3))  # a store is four lanes wide
    for i in range(start, stop):
        store(posed, (i - start, 0), _blended(columns, rest, bones, weights, i, 1.0))
    return posed[: stop - start]


@kernel
def _turn_normals(transforms: Array, rest: Array, bones: Array, weights: Array) -> Array:
    columns, normals = _columns(transforms), np.empty((len(rest) + 1, 3))
    for i in range(len(rest)):
        store(normals, (i, 0), _blended(columns, rest, bones, weights, i, 0.0))
    for i in range(len(rest)):
        scale = 1 / np.sqrt(normals[i, 0] ** 2 + normals[i, 1] ** 2 + normals[i, 2] ** 2)
        for c in range(3):
            normals[i, c] *= scale
    return normals[: len(rest)]


@kernel
def _columns(transforms: Array) -> Array:
    columns = np.zeros((len(transforms), 4, 4))
    for b in range(len(transforms)):
        for r in range(3):
            for c in range(4):
                columns[b, c, r] = transforms[b, r, c]
    return columns


@inlined
def _blended(columns: Array, rest: Array, bones: Array, weights: Array, i: int, shift: float) -> Any:
    """Point `i` in lanes, or with no `shift` its direction."""
    total = filled(load(columns, (0, 0, 0), 4), 0.0)
    for k in range(bones.shape[1]):
        if weights[i, k] == 0:
            break
        b = bones[i, k]
        moved = rest[i, 0] * load(columns, (b, 0, 0), 4) + rest[i, 1] * load(columns, (b, 1, 0), 4)
        total += weights[i, k] * (
            moved + rest[i, 2] * load(columns, (b, 2, 0), 4) + shift * load(columns, (b, 3, 0), 4)
        )
    return total
