"""A prop: a rigid body with one bone, whose origin is the middle of its box."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from handtake.arrays import Array
from handtake.geometry.field import Field
from handtake.geometry.nearest import nearest
from handtake.geometry.rotation import cross
from handtake.model.body import Body
from handtake.model.skeleton import Skeleton

ORIGIN = "origin"
GAUSSIANS = 32  # Sridhar 2016 uses from 12 to 64
_ROUND = 0.07  # of the radius: a turn that moves the surface less than this a radian cannot be seen
_MEANS_POINTS, _MEANS_ROUNDS = 6000, 15


@dataclass(frozen=True, eq=False)
class Prop:
    name: str
    body: Body  # its balls are the Gaussians that fill it
    field: Field

    @classmethod
    def of(cls, name: str, vertices: Array, triangles: Array) -> "Prop":
        vertices = vertices - (vertices.min(0) + vertices.max(0)) / 2
        field = Field.of(vertices, triangles)
        return cls(name, rigid_body(vertices, triangles, *_gaussians(field)), field)

    @cached_property
    def spins(self) -> Array:
        """(K, 3) axes about which a turn does not show: three for a ball, one for a rod, none for a box."""
        moments = cross(self.field.points, self.field.normals)
        squares, axes = np.linalg.eigh(moments.T @ moments / len(moments))
        spread = np.sqrt((cross(self.field.points[:, None], axes.T) ** 2).sum(-1).mean(0))
        hidden = axes.T[squares < (_ROUND * spread) ** 2]
        return np.eye(3) if len(hidden) > 1 else hidden


def rigid_body(vertices: Array, triangles: Array, centres: Array, radii: Array) -> Body:
    """A triangle is kept as a quad whose last corner is repeated."""
    none, length = np.zeros(0, np.int32), np.ptp(vertices[:, 1]) / 2
    skeleton = Skeleton(
        bones=(ORIGIN,),
        parents=np.array([-1], np.int32),
        heads=np.zeros((1, 3)),
        tails=np.array([[0.0, max(length, 0.005), 0.0]]),
        axes=np.eye(3)[None],
        angles=(),
        limits=np.zeros((0, 2)),
        hinge_bones=none,
        hinge_axes=np.zeros((0, 3)),
        hinge_angles=none,
        hinge_gains=np.zeros(0),
    )
    points = np.concatenate([np.zeros((1, 3)), centres, vertices])
    return Body(
        skeleton,
        (ORIGIN,),
        radii,
        points,
        np.zeros((len(points), 4), np.int32),
        np.tile(np.eye(4)[0], (len(points), 1)),
        np.ascontiguousarray(triangles[:, [0, 1, 2, 2]], np.int32),
        np.zeros((len(triangles), 4, 2)),
        (),
        np.zeros((len(points), 3, 0)),
        np.zeros((1, 3, 0)),
        np.zeros((1, 3, 0)),
    )


def _gaussians(field: Field) -> tuple[Array, Array]:
    """Lloyd's k-means of the inside. A Gaussian's sigma is the radius of a ball with its cluster's volume."""
    inside = field.corner + field.pitch * np.argwhere(field.values < field.pitch / 2)
    points = np.random.default_rng(0).permutation(inside)[:_MEANS_POINTS]
    centres = points[:GAUSSIANS].copy()
    for _ in range(_MEANS_ROUNDS):
        owners = nearest(points, centres)
        counts = np.bincount(owners, minlength=len(centres))
        sums = np.stack([np.bincount(owners, axis, len(centres)) for axis in points.T], axis=1)
        centres = np.where(counts[:, None] > 0, sums / np.maximum(counts, 1)[:, None], centres)
    volumes = np.maximum(counts, 1) / len(points) * len(inside) * field.pitch**3
    return centres, np.cbrt(volumes * 3 / (4 * np.pi))
