"""One size and shape for the performer's hand, fitted to its best frames at once."""

import numpy as np

from handtake.arrays import solved
from handtake.model.pose import Pose
from handtake.solver.levenberg import solve
from handtake.solver.system import Term, evaluate, moved
from handtake.terms.prior import Prior
from handtake.tracking.method import Evidence
from handtake.tracking.revisit import Revisit
from handtake.tracking.starts import reshaped
from handtake.tracking.trail import Trail

_PERIODS, _KEPT = 36, 0.7  # the best frame of each period is a candidate, and this share of them is kept
_ROUNDS = 8
_PRIOR = 0.6  # for each frame: frames repeat each other's errors, so more of them must not drown the prior
_DAMPING = 1e-3


def personal_shape(again: Revisit, side: str) -> Pose:
    model, trail = again.performers[side].model, again.trails[side]
    poses, terms = [], []
    for row in best_rows(trail):
        pose = trail[row][0].pose(model)
        if view := again.view(row, side, pose):
            poses.append(pose)
            terms.append(again.method.terms(Evidence(view, model.body, None, 0.0)))
    return common_shape(model, poses, terms)


def common_shape(model: Pose, poses: list[Pose], terms: list[list[Term]]) -> Pose:
    terms = [[*pose_terms, Prior.human_shape(model.body, _PRIOR)] for pose_terms in terms]
    for _ in range(_ROUNDS if poses else 0):
        poses = shaped_together(poses, terms)
        model = reshaped(model, poses[0])
    return model


def shaped_together(poses: list[Pose], terms: list[list[Term]], damping: float = _DAMPING) -> list[Pose]:
    """A step of Gauss-Newton over one shape and many poses. The poses are eliminated by the Schur complement."""
    own, shared, count = slice(0, poses[0].body.size), slice(poses[0].body.size, None), len(poses[0].body.modes) + 1
    poses = [solve([pose], pose_terms, rounds=2)[0] for pose, pose_terms in zip(poses, terms, strict=True)]
    reduced, responses = np.zeros((count, count + 1)), []
    for pose, pose_terms in zip(poses, terms, strict=True):
        system = evaluate([pose], pose_terms)
        rows = np.column_stack([system.hessian + damping * np.diag(np.diag(system.hessian) + 1), system.gradient])
        responses.append(solved(rows[own, own], rows[own, shared]))
        reduced += rows[shared, shared] - rows[shared, own] @ responses[-1]
    change = -solved(reduced[:, :-1], reduced[:, -1])
    steps = [np.concatenate([-response[:, :-1] @ change, change]) for response in responses]
    return [moved([pose], step)[0] for pose, step in zip(poses, steps, strict=True)]


def best_rows(trail: Trail) -> list[int]:
    def confidence(row: int) -> float:
        return trail[row][0].confidence

    seen = [row for row, candidates in enumerate(trail) if candidates]
    best = [max(period.tolist(), key=confidence) for period in np.array_split(seen, min(_PERIODS, len(seen)))]
    return sorted(best, key=confidence, reverse=True)[: max(1, round(_KEPT * len(best)))]
