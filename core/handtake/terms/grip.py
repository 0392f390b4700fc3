"""A finger that holds a prop neither floats off it nor slides over it."""

from functools import cache

import numpy as np

from handtake.geometry.rotation import cross, unit
from handtake.model.body import Body
from handtake.model.hand import PALM_PART, point_parts
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array, kernel
from handtake.solver.pulls import rates, rigid_rates
from handtake.solver.system import Scene, System

_BESIDE = 0.012  # metres


class Grip:
    """E = sum of rho(|vertex - spot|^2) / (2 sigma^2), with each spot fixed on the prop, which is the `other` body.

    Sliding counts `slip` times as much as lifting. It is free in a direction in which the prop's turn cannot be seen.
    """

    body, other = 0, 1

    def __init__(
        self, prop: Prop, vertices: Array, places: Array, sigmas: Array, loss_scale: float, slip: float
    ) -> None:
        """Each of the hand's `vertices` belongs on the surface under its place, in the prop's own frame."""
        gaps, normals = prop.field.distances(places, np.eye(4)[:3].copy())
        normals = unit(normals)
        self.vertices, self.spots = vertices, places - gaps[:, None] * normals
        self.weights, self.loss_scale = sigmas**-2, loss_scale
        along = prop.spins[0] if len(prop.spins) else np.array([0.53, 0.6, 0.6])
        around = unit(cross(normals, along))
        tangents = cross(around, normals) * (len(prop.spins) < 2), around * (len(prop.spins) < 1)
        self.ways = np.stack([normals, *(slip * tangent for tangent in tangents)], axis=1)

    def match(self, scene: Scene) -> None:
        """The spots were given."""

    def add(self, scene: Scene, system: System) -> None:
        hand, prop = scene[self.body], scene[self.other]
        turn, residuals = (
            prop.transforms[0, :, :3],
            _slips(hand.vertices, self.vertices, prop.transforms, self.spots, self.ways),
        )

        def rows() -> dict[int, Array]:
            ways, vertices = self.ways.reshape(-1, 3).dot(turn.T), self.vertices.repeat(3)
            carried = rigid_rates(prop, hand.vertices.take(vertices, 0), -ways)
            return {self.body: rates(hand, vertices + hand.body.skin.start, ways, system), self.other: carried}

        system.add_residuals(residuals, self.weights, self.loss_scale, rows)


@kernel
def _slips(skin: Array, vertices: Array, moves: Array, spots: Array, ways: Array) -> Array:
    slips = np.zeros((len(vertices), 3))
    for m, i in enumerate(vertices):
        for c in range(3):
            offset = -spots[m, c]
            for r in range(3):
                offset += (skin[i, r] - moves[0, r, 3]) * moves[0, r, c]
            for k in range(3):
                slips[m, k] += ways[m, k, c] * offset
    return slips


def nearest_skin(hand: Pose, prop: Prop, pose: Pose) -> tuple[Array, Array]:
    """For the palm and each digit, the vertex that is nearest to the prop, and its signed distance if it is near."""
    gaps, _ = prop.field.distances(hand.vertices, pose.transforms[0], _BESIDE)
    vertices = np.array([own[gaps[own].argmin()] for own in part_vertices(hand.body)])
    return vertices, gaps[vertices]


def in_prop(points: Array, pose: Pose) -> Array:
    return (points - pose.transforms[0, :, 3]) @ pose.transforms[0, :, :3]


@cache
def part_vertices(body: Body) -> list[Array]:
    """Of the palm, and of each digit beyond its first bone, where it grips."""
    parts, bones = point_parts(body)[body.skin], np.array(body.skeleton.bones)[body.bones[body.skin, 0]]
    far = ~np.char.endswith(bones, "proximal")
    return [np.flatnonzero((parts == part) & (far | (part == PALM_PART))) for part in range(PALM_PART, parts.max() + 1)]
