"""Terms that were written for a camera at the origin, in a camera that is elsewhere."""

from collections.abc import Sequence

import numpy as np

from handtake.geometry.rotation import compose, rotvec_from_matrix
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.solver.system import Scene, System, Term, evaluate


class InCamera:
    """The sum of `terms`, on the scene as that camera has it."""

    body = 0  # each of its terms has its own

    def __init__(self, terms: Sequence[Term], camera_from_first: Array) -> None:
        self.terms, self.move = terms, camera_from_first
        self._turn, self._rotvec = camera_from_first[:3, :3].copy(), rotvec_from_matrix(camera_from_first[:3, :3])

    def match(self, scene: Scene) -> None:
        seen = [_moved(pose, self.move, self._rotvec) for pose in scene]
        for term in self.terms:
            term.match(seen)

    def add(self, scene: Scene, system: System) -> None:
        own = evaluate(
            [_moved(pose, self.move, self._rotvec) for pose in scene], self.terms, system.derivatives, system.shape
        )
        system.energy += own.energy
        if system.derivatives:
            _turn_back(own.gradient, own.hessian, np.array(own.starts[:-1]), self._turn)
            system.gradient += own.gradient
            system.hessian += own.hessian


def in_frame(pose: Pose, new_from_old: Array) -> Pose:
    return _moved(pose, new_from_old, rotvec_from_matrix(new_from_old[:3, :3]))


def _moved(pose: Pose, move: Array, rotvec: Array) -> Pose:
    x = pose.x.copy()
    x[POSITION], x[ROTATION] = move[:3, :3] @ x[POSITION] + move[:3, 3], compose(rotvec, x[ROTATION])
    return Pose(pose.body, x, pose)


@kernel
def _turn_back(gradient: Array, hessian: Array, starts: Array, turn: Array) -> None:
    """A step's shift and its rotation are both vectors, which that camera sees turned."""
    for start in starts:
        for at in (start, start + 3):
            _turn_three(gradient, at, turn)
            for k in range(len(gradient)):
                _turn_three(hessian[k], at, turn)
            for k in range(len(gradient)):
                _turn_three(hessian[:, k], at, turn)


@kernel
def _turn_three(values: Array, at: int, turn: Array) -> None:
    x, y, z = values[at], values[at + 1], values[at + 2]
    for c in range(3):
        values[at + c] = x * turn[0, c] + y * turn[1, c] + z * turn[2, c]
