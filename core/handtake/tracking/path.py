"""The best path through each frame's candidates, by Viterbi's algorithm."""

from dataclasses import replace

import numpy as np

from handtake.arrays import Array
from handtake.take.motion import stretches
from handtake.tracking.trail import Trail

_SURE_JUMP, _UNSURE_JUMP = 0.02, 0.2  # of misfit, for each unit of the robust distance between neighbours
_USUAL_SPEED = 0.3  # metres a second, of a joint within the hand


def best_path(trail: Trail, times: Array) -> Trail:
    """One candidate a frame, such that their costs and the jumps between them sum to the least."""
    path: Trail = [[] for _ in trail]
    for run in stretches(trail):
        totals, sources = np.array([candidate.cost for candidate in trail[run.start]]), {}
        for row in range(run.start + 1, run.stop):
            now, before = (np.array([candidate.joints for candidate in trail[r]]) for r in (row, row - 1))
            sureness = min(trail[row][0].sureness, trail[row - 1][0].sureness)
            through = totals + jump_costs(now[:, None], before, times[row] - times[row - 1], sureness)
            sources[row], totals = through.argmin(1), through.min(1) + [candidate.cost for candidate in trail[row]]
        pick = int(totals.argmin())
        for row in reversed(range(run.start, run.stop)):
            path[row], pick = [trail[row][pick]], sources[row][pick] if row > run.start else 0
    return path


def agreed(first: Trail, second: Trail, times: Array) -> None:
    """Where two hands' candidates were solved in pairs, leave each only its half of the best pair."""
    pairs: Trail = [[] for _ in first]
    for row, (ours, theirs) in enumerate(zip(first, second, strict=True)):
        if len(ours) == len(theirs) and all(candidate.paired for candidate in ours + theirs):
            pairs[row] = [
                replace(
                    a,
                    joints=np.vstack([a.joints, b.joints]),
                    cost=(a.cost + b.cost) / 2,
                    sureness=min(a.sureness, b.sureness),
                )
                for a, b in zip(ours, theirs, strict=True)
            ]
    for row, best in enumerate(best_path(pairs, times)):
        if best:
            pick = pairs[row].index(best[0])
            first[row], second[row] = [first[row][pick]], [second[row][pick]]


def jump_costs(joints: Array, neighbours: Array, elapsed: float, sureness: float) -> Array:
    """In units of misfit. Moving the whole hand is free, and a frame that is sure of itself pays little."""
    moves = joints - neighbours
    squares = ((moves - moves.mean(-2, keepdims=True)) ** 2).sum(-1)
    price = _SURE_JUMP + (1 - sureness) * _UNSURE_JUMP
    return price * np.log1p(squares / (_USUAL_SPEED * elapsed) ** 2).mean(-1)
