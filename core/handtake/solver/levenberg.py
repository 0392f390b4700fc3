"""Levenberg-Marquardt."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.solver.system import Scene, Term, evaluate, moved

_TRIES = 4  # steps, ever more damped, before a linearisation is given up
_MOST_DAMPING = 1e3
_SHORT = 0.2  # radians, within which a step is as good as linear
_FLOOR = 1.0  # added to the diagonal before damping, so that a parameter nothing depends on stays where it is


def solve(
    scene: Scene,
    terms: Sequence[Term],
    iterations: int,
    steps: int = 1,
    free: Array | None = None,
    damping: float = 1e-3,
    min_gain: float = 0.0,
    skip_step_check: bool = False,
) -> list[Pose]:
    """Match `iterations` times, taking up to `steps` steps after each.

    `free` marks the parameters that may change: by default all but size and shape. It stops early once a round
    lowers the energy by less than `min_gain`, and a step that promises less is too short to need checking.
    If `skip_step_check`, nor is any short step checked but the last.
    """
    counts = tuple([(pose.body.size, len(pose.x)) for pose in scene])
    columns, shape, fixed = _columns(counts, None if free is None else free.tobytes())
    for left in reversed(range(iterations)):
        for term in terms:
            term.match(scene)
        gained = 0.0
        for _ in range(steps):
            system = evaluate(scene, terms, shape=shape, fixed=fixed)
            for _ in range(_TRIES):
                step, gain, length = _damped_step(system.hessian, system.gradient, columns, damping)
                trial = moved(scene, step)
                if not (0 <= gain < min_gain or (skip_step_check and left and length < _SHORT)):
                    gain = system.energy - evaluate(trial, terms, derivatives=False).energy
                if gain >= 0:
                    scene, damping, gained = trial, max(damping / 3, 1e-6), gained + gain
                    break
                damping = min(max(damping * 8, 1e-2), _MOST_DAMPING)
        if gained < min_gain and (gain >= 0 or damping == _MOST_DAMPING):  # a stiff contact may yield to shorter steps
            break
    return list(scene)


@lru_cache(64)
def _columns(counts: tuple[tuple[int, int], ...], free: bytes | None) -> tuple[Array, int, set[int]]:
    """The free parameters' numbers, how many of the size and modes they reach to, and the bodies that have none.

    `counts` are of each body's pose, and of all its parameters.
    """
    beyond_pose = np.concatenate([np.arange(1, whole + 1) - own for own, whole in counts])
    marked = beyond_pose <= 0 if free is None else np.frombuffer(free, bool)
    owners = np.repeat(np.arange(len(counts)), [whole for _, whole in counts])
    return (
        np.flatnonzero(marked),
        int(beyond_pose[marked].max(initial=0)),
        set(range(len(counts))) - set(owners[marked].tolist()),
    )


@kernel
def _damped_step(hessian: Array, gradient: Array, columns: Array, damping: float) -> tuple[Array, float, float]:
    """Solve (H + damping diag H) step = -g on `columns`, by Cholesky.

    Returns it, what the energy should fall by, -g . step / 2, and its largest part.
    """
    n = len(columns)
    lower, y = np.zeros((n, n)), np.empty(n)
    for i in range(n):
        for j in range(i + 1):
            total = hessian[columns[i], columns[j]]
            if i == j:
                total += damping * (total + _FLOOR)
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = np.sqrt(max(total, 1e-12)) if i == j else total / lower[j, j]
        total = -gradient[columns[i]]
        for k in range(i):
            total -= lower[i, k] * y[k]
        y[i] = total / lower[i, i]
    step, gain, length = np.zeros(len(gradient)), 0.0, 0.0
    for i in range(n - 1, -1, -1):
        total = y[i]
        for k in range(i + 1, n):
            total -= lower[k, i] * step[columns[k]]
        step[columns[i]], gain = total / lower[i, i], gain + y[i] ** 2 / 2
        length = max(length, abs(step[columns[i]]))
    return step, gain, length
