"""Bending a character's fingers as little as makes them touch where the performer's do.

It is Gauss-Newton on small turns about the fingers' hinges, and a shift of each wrist, for many frames at once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.geometry.rigid import taking
from handtake.geometry.rotation import cross
from handtake.numeric.arrays import Array
from handtake.retarget.pads import Pad, Tip, Touch
from handtake.retarget.worn import Worn, WornFinger

# Each is the error that costs a half.
_TURN, _LIMIT = 0.15, 0.01  # radians
_APART, _GRAZING, _ASIDE, _SHIFT = 0.0002, 0.001, 0.002, 0.004  # metres
_OF_GAP = 0.3  # a gap is copied less exactly than a touch
_BENDS = np.radians([-10.0, 115.0])  # what a joint beyond the knuckle can do
_ITERATIONS, _LONGEST_STEP = 10, 0.3
_ACROSS, _BACK = 0, 2


@dataclass(frozen=True, eq=False)
class _Chain:
    """A finger's part of the problem."""

    hand: Worn
    worn: WornFinger
    pad: Pad
    hinges: list[tuple[int, int]]  # a bone, and one of its axes
    columns: slice
    shift: slice  # the columns of its wrist

    def touching(self, rows: Array, shares: Array, normals: Array, count: int) -> tuple[Array, Array]:
        """(R, 3) places on the skin, and how they move with each of the `count` unknowns."""
        heads, turns = self.worn.heads(self.hand.wrists, rows), self.worn.turns[rows]
        places = self.pad.surface(taking(self.worn.joints[-2], heads[:, -2], turns[:, -1]), shares, normals)
        rates = np.zeros((len(rows), 3, count))
        rates[:, :, self.shift] = np.eye(3)
        for column, (bone, axis) in enumerate(self.hinges, self.columns.start):
            rates[:, :, column] = cross(turns[:, bone] @ self.worn.axes[bone, :, axis], places - heads[:, bone])
        return places, rates

    def step(self, angles: Array) -> None:
        turns = self.worn.turns
        for (bone, axis), angle in zip(self.hinges, angles.T, strict=True):
            turn = Rotation.from_rotvec(turns[:, bone] @ self.worn.axes[bone, :, axis] * angle[:, None]).as_matrix()
            turns[:, bone:] = turn[:, None] @ turns[:, bone:]

    def room(self) -> Array:
        """(2, F, hinges): how far each may turn. Turning about the axis across a bone opens the hand."""
        frames, room = self.worn.turns @ self.worn.axes, np.empty((2, len(self.worn.turns), len(self.hinges)))
        room[0], room[1] = -np.inf, np.inf
        for column, (bone, axis) in enumerate(self.hinges):
            if bone and axis == _ACROSS:
                along = np.einsum("fji,fj->fi", frames[:, bone - 1], frames[:, bone, :, 1])
                bend = np.arctan2(-along[:, 2], along[:, 1])
                room[:, :, column] = np.minimum(bend - _BENDS[1], 0), np.maximum(bend - _BENDS[0], 0)
        return room

    def stiffness(self) -> Array:
        """What counts most is how far each bone is turned in all."""
        bones, axes = np.array(self.hinges).T
        shared = (len(self.worn.axes) - np.maximum(bones, bones[:, None])) * (axes == axes[:, None])
        return (shared + np.diag(np.where(axes == _BACK, 1.5, 0.5))) / _TURN**2


def keep_touches(hands: Mapping[str, Worn], touches: Sequence[Touch]) -> None:
    """Changes the `hands`."""
    touches = [touch for touch in touches if touch.weights.any()]
    chains, count = _chains(hands)
    frames = len(next(iter(hands.values())).wrists)
    prior, room = np.eye(count) / _SHIFT**2, np.full((2, frames, count), np.inf) * np.array([-1, 1])[:, None, None]
    for chain in chains.values():
        prior[chain.columns, chain.columns], room[:, :, chain.columns] = chain.stiffness(), chain.room()
    targets, total = [], np.zeros((frames, count))
    for touch in touches:
        weights = touch.weights[:, None]
        targets.append(
            weights * touch.normals * touch.gaps[:, None] + (1 - weights) * _offsets(touch, chains, count)[0]
        )
    for _ in range(_ITERATIONS if touches else 0):
        beyond = total - total.clip(*room)
        hessian = prior + np.eye(count) * ((beyond != 0) / _LIMIT**2)[:, None]
        gradient = total @ prior + beyond / _LIMIT**2
        for touch, target in zip(touches, targets, strict=True):
            offsets, rates = _offsets(touch, chains, count)
            along = touch.normals[:, :, None] * touch.normals[:, None]
            aim, apart = touch.aim[:, None, None], _APART + _OF_GAP * touch.gaps + _GRAZING * (1 - touch.aim)
            precision = along / apart[:, None, None] ** 2 + (np.eye(3) - along) * aim / _ASIDE**2
            weighted = rates.swapaxes(1, 2) @ precision * touch.weights[:, None, None] ** 2
            hessian[touch.rows] += weighted @ rates
            gradient[touch.rows] += np.einsum("fpd,fd->fp", weighted, offsets - target)
        step = -np.linalg.solve(hessian, gradient[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(1, keepdims=True) / _LONGEST_STEP, 1)
        total += step
        for chain in chains.values():
            chain.step(step[:, chain.columns])
        for k, hand in enumerate(hands.values()):
            hand.wrists[:, :3, 3] += step[:, 3 * k : 3 * k + 3]


def _chains(hands: Mapping[str, Worn]) -> tuple[dict[Tip, _Chain], int]:
    chains, count = {}, 3 * len(hands)
    for k, (side, hand) in enumerate(hands.items()):
        for digit, worn in hand.fingers.items():
            bones = range(len(worn.axes))
            hinges = [(bone, _BACK) for bone in bones[: 2 if digit == "thumb" else 1]] + [(b, _ACROSS) for b in bones]
            pad, columns = Pad.of(worn.joints[-2], worn.joints[-1], worn.pad), slice(count, count + len(hinges))
            chains[side, digit], count = _Chain(hand, worn, pad, hinges, columns, slice(3 * k, 3 * k + 3)), columns.stop
    return chains, count


def _offsets(touch: Touch, chains: Mapping[Tip, _Chain], count: int) -> tuple[Array, Array]:
    """From the first skin to the second, and their rates."""
    first, first_rates = chains[touch.first].touching(touch.rows, touch.shares[0], touch.normals, count)
    if not isinstance(touch.second, tuple):
        return touch.second - first, -first_rates
    second, second_rates = chains[touch.second].touching(touch.rows, touch.shares[1], -touch.normals, count)
    return second - first, second_rates - first_rates
