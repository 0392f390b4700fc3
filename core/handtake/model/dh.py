"""Denavit-Hartenberg tables, to and from chains of revolute twists."""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.rotation import matrix_from_rotvec, unit
from handtake.numeric.arrays import Array

_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class DHChain:
    """world_from_end = base * prod(Rz(theta + angle) Tz(d) Tx(a) Rx(alpha)) * tool, as in Ehlers, equation 1."""

    table: Array  # (N, 4) rows of d, theta, a, alpha
    base: Array  # (4, 4)
    tool: Array  # (4, 4)

    @classmethod
    def from_twists(cls, twists: Array, rest: Array) -> "DHChain":
        """The table of the hinges `twists` (rows of moment, direction), whose end is at `rest` at zero angles."""
        directions = twists[:, 3:]
        points = np.cross(directions, twists[:, :3])
        x = unit(np.cross(directions[0], np.eye(3)[np.argmin(np.abs(directions[0]))]))
        base = np.eye(4)
        base[:3] = np.column_stack([x, np.cross(directions[0], x), directions[0], points[0]])
        # The last frame sits at the end, with its z along the last hinge.
        lines = [*zip(points[1:], directions[1:], strict=True), (rest[:3, 3], directions[-1])]
        frame, rows = base, []
        for point, direction in lines:
            rows.append(_row_to_line(frame, point, direction))
            frame = frame @ _link(rows[-1], 0.0)
        return cls(np.array(rows), base, np.linalg.inv(frame) @ rest)

    def to_twists(self) -> tuple[Array, Array]:
        """The (N, 6) twists, and the end's pose at zero angles."""
        frame, twists = self.base, []
        for row in self.table:
            twists.append([*np.cross(frame[:3, 3], frame[:3, 2]), *frame[:3, 2]])
            frame = frame @ _link(row, 0.0)
        return np.array(twists), frame @ self.tool

    def end(self, angles: Array) -> Array:
        frame = self.base
        for row, angle in zip(self.table, angles, strict=True):
            frame = frame @ _link(row, angle)
        return frame @ self.tool


def product_of_exponentials(twists: Array, rest: Array, angles: Array) -> Array:
    """exp(angle_1 twist_1) ... exp(angle_N twist_N) rest."""
    pose = np.eye(4)
    for twist, angle in zip(twists, angles, strict=True):
        turn = np.eye(4)
        turn[:3, :3] = matrix_from_rotvec(twist[3:] * angle)
        turn[:3, 3] = (np.eye(3) - turn[:3, :3]) @ np.cross(twist[3:], twist[:3])
        pose = pose @ turn
    return pose @ rest


def _link(row: Array, angle: float) -> Array:
    d, theta, a, alpha = row
    ct, st, ca, sa = np.cos(theta + angle), np.sin(theta + angle), np.cos(alpha), np.sin(alpha)
    return np.array([[ct, -st * ca, st * sa, a * ct], [st, ct * ca, -ct * sa, a * st], [0, sa, ca, d], [0, 0, 0, 1]])


def _row_to_line(frame: Array, point: Array, direction: Array) -> Array:
    """The row that carries `frame`'s z axis onto a line, along their common normal."""
    x, z, offset = frame[:3, 0], frame[:3, 2], point - frame[:3, 3]
    normal = np.cross(z, direction)
    if np.linalg.norm(normal) > 1e-7:
        d = np.cross(offset, direction) @ normal / (normal @ normal)
    else:  # parallel lines have many common normals: take the one through the point
        d = offset @ z
        normal = offset - d * z
    normal = unit(normal) if np.linalg.norm(normal) > _TINY else x
    theta = np.arctan2(np.cross(x, normal) @ z, x @ normal)
    return np.array([d, theta, offset @ normal, np.arctan2(np.cross(z, direction) @ normal, z @ direction)])
