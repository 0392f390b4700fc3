"""One shape and many poses, solved together."""

from collections.abc import Sequence

import numpy as np

from handtake.model.pose import Pose
from handtake.numeric.arrays import solved
from handtake.solver.levenberg import solve
from handtake.solver.system import Term, evaluate, moved


def shaped_together(
    poses: Sequence[Pose], terms: Sequence[Sequence[Term]], damping: float, pose_iterations: int = 2
) -> list[Pose]:
    """A step of Gauss-Newton, in which the poses are eliminated by the Schur complement."""
    body = poses[0].body
    own = slice(0, body.size)
    shared = slice(body.size, None)
    poses = [solve([pose], pose_terms, pose_iterations)[0] for pose, pose_terms in zip(poses, terms, strict=True)]
    reduced = np.zeros((len(body.modes) + 1, len(body.modes) + 2))  # the matrix, and then the gradient
    responses = []
    for pose, pose_terms in zip(poses, terms, strict=True):
        system = evaluate([pose], pose_terms)
        rows = np.column_stack([system.hessian + damping * np.diag(np.diag(system.hessian) + 1), system.gradient])
        responses.append(solved(rows[own, own], rows[own, shared]))
        reduced += rows[shared, shared] - rows[shared, own] @ responses[-1]
    change = -solved(reduced[:, :-1], reduced[:, -1])
    steps = [np.concatenate([-response[:, :-1] @ change, change]) for response in responses]
    return [moved([pose], step)[0] for pose, step in zip(poses, steps, strict=True)]
