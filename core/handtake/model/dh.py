"""A hand's digits as Denavit-Hartenberg chains, as in Ehlers and Klüssendorff, equation 1.

A chain starts in the hand's frame at the wrist: y toward the fingers, and z out of the back of the hand. Each row is
Rz(theta + gain * angle) Tz(d) Tx(a) Rx(alpha). Rows that do not move are put in so that each hinge's frame lies at its
joint, and the last frame at the tip. So `a` or `d` is a bone's length, also where two hinges are nearly parallel.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from handtake.geometry.rotation import unit
from handtake.model.body import Body
from handtake.model.skeleton import Skeleton
from handtake.numeric.arrays import Array

_TINY = 1e-7


@dataclass(frozen=True)
class Row:
    d: float  # metres
    theta: float
    a: float
    alpha: float
    angle: str = ""  # the name of the one that turns it, if any
    gain: float = 1.0

    def link(self, angle: float = 0.0) -> Array:
        ct, st = np.cos(self.theta + self.gain * angle), np.sin(self.theta + self.gain * angle)
        ca, sa = np.cos(self.alpha), np.sin(self.alpha)
        return np.array(
            [
                [ct, -st * ca, st * sa, self.a * ct],
                [st, ct * ca, -ct * sa, self.a * st],
                [0, sa, ca, self.d],
                [0, 0, 0, 1],
            ]
        )


def hinges_of(skeleton: Skeleton, digit: str) -> Array:
    """From the wrist outward."""
    chain = skeleton.chains[skeleton.bones.index(f"{digit}_distal")]
    return chain[chain >= 0]


def rows_of(body: Body, digit: str) -> list[Row]:
    skeleton = body.skeleton
    hinges = hinges_of(skeleton, digit)
    places = [*skeleton.heads[skeleton.hinge_bones[hinges]], body.points[body.joints.index(f"{digit}_tip")]]
    axes = skeleton.hinge_axes[[*hinges, hinges[-1]]]
    rows: list[Row] = []
    for hinge, place, axis in zip([None, *hinges], places, axes, strict=True):
        move = _moving_to(frames_of(rows)[-1], place)
        turn = _turning_to(frames_of([*rows, move])[-1], axis)
        steps = [move, turn] if abs(turn.alpha) > _TINY else [move]
        if move.a < _TINY:
            steps = [replace(turn, d=move.d)]
        if hinge is not None:
            name = skeleton.angles[skeleton.hinge_angles[hinge]]
            steps[0] = replace(steps[0], angle=name, gain=float(skeleton.hinge_gains[hinge]))
        rows += steps
    return rows


def frames_of(rows: Sequence[Row], angles: Mapping[str, float] | None = None) -> Array:
    """(N + 1, 4, 4) hand_from_frame: before each row, and after the last. Angles that are not given are zero."""
    frames = [np.eye(4)]
    for row in rows:
        frames.append(frames[-1] @ row.link((angles or {}).get(row.angle, 0.0)))
    return np.array(frames)


def _moving_to(frame: Array, place: Array) -> Row:
    x, y, z = (place - frame[:3, 3]) @ frame[:3, :3]
    reach = float(np.hypot(x, y))
    return Row(float(z), float(np.arctan2(y, x)) if reach >= _TINY else 0.0, reach, 0.0)


def _turning_to(frame: Array, axis: Array) -> Row:
    x, y, z = unit(axis) @ frame[:3, :3]
    sine = np.hypot(x, y)
    return Row(0.0, float(np.arctan2(x, -y)) if sine > _TINY else 0.0, 0.0, float(np.arctan2(sine, z)))
