"""A finger that holds a prop neither floats off it nor slides over it."""

from functools import cache

import numpy as np

from handtake.arrays import Array
from handtake.geometry.rotation import cross, unit
from handtake.model.body import Body
from handtake.model.hand import PALM_PART, point_parts
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.solver.pulls import rates, rigid_rates
from handtake.solver.system import Scene, System


class Grip:
    """E = sum of rho(|vertex - spot|^2) / (2 sigma^2), with each spot fixed on the prop, which is the `other` body.

    Sliding counts `slip` times as much as lifting. It is free in a direction in which the prop's turn cannot be seen.
    """

    body, other = 0, 1

    def __init__(self, prop: Prop, vertices: Array, places: Array, sigmas: Array, softness: float, slip: float) -> None:
        """Each of the hand's `vertices` belongs on the surface under its place, in the prop's own frame."""
        gaps, normals = prop.field.distances(places, np.eye(4)[:3].copy())
        normals = unit(normals)
        self.vertices, self.spots = vertices, places - gaps[:, None] * normals
        self.weights, self.softness = sigmas**-2, softness
        along = prop.spins[0] if len(prop.spins) else np.array([0.53, 0.6, 0.6])
        around = unit(cross(normals, along))
        tangents = cross(around, normals) * (len(prop.spins) < 2), around * (len(prop.spins) < 1)
        self.ways = np.stack([normals, *(slip * tangent for tangent in tangents)], axis=1)

    def match(self, scene: Scene) -> None:
        """The spots were given."""

    def add(self, scene: Scene, system: System) -> None:
        hand, prop = scene[self.body], scene[self.other]
        turn, places = prop.transforms[0, :, :3], hand.vertices[self.vertices]
        residuals = np.einsum("mkc,mc->mk", self.ways, (places - prop.transforms[0, :, 3]) @ turn - self.spots)

        def rows() -> dict[int, Array]:
            ways, points = self.ways.reshape(-1, 3) @ turn.T, np.repeat(self.vertices + hand.body.skin.start, 3)
            carried = rigid_rates(prop, np.repeat(places, 3, axis=0), -ways)
            return {self.body: rates(hand, points, ways, system), self.other: carried}

        system.add_residuals(residuals, self.weights, self.softness, rows)


def nearest_skin(hand: Pose, prop: Prop, pose: Pose) -> tuple[Array, Array]:
    """For the palm and each digit, the vertex that is nearest to the prop, and its signed distance."""
    gaps, _ = prop.field.distances(hand.vertices, pose.transforms[0])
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
