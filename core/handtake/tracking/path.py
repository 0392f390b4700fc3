"""The best path through each frame's candidates, by Viterbi's algorithm."""

import numpy as np

from handtake.arrays import Array
from handtake.tracking.trail import Candidate, Trail, stretches

_JUMP_COST = 0.03  # of misfit, for each unit of the robust distance between neighbours
_USUAL_SPEED = 0.3  # metres a second, of a joint within the hand


def best_path(trail: Trail, times: Array) -> Trail:
    """One candidate a frame, such that their costs and the jumps between them sum to the least."""
    path: Trail = [[] for _ in trail]
    for run in stretches(trail):
        totals, sources = np.array([candidate.cost for candidate in trail[run.start]]), {}
        for row in range(run.start + 1, run.stop):
            squares = ((_centred(trail[row])[:, None] - _centred(trail[row - 1])) ** 2).sum(-1)
            usual = _USUAL_SPEED * (times[row] - times[row - 1])
            through = totals + _JUMP_COST * np.log1p(squares / usual**2).mean(-1)
            sources[row], totals = through.argmin(1), through.min(1) + [candidate.cost for candidate in trail[row]]
        pick = int(totals.argmin())
        for row in reversed(range(run.start, run.stop)):
            path[row], pick = [trail[row][pick]], sources[row][pick] if row > run.start else 0
    return path


def _centred(candidates: list[Candidate]) -> Array:
    joints = np.array([candidate.joints for candidate in candidates])
    return joints - joints.mean(1, keepdims=True)
