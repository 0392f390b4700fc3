"""Fitting a hand to one view: try each start a little, and finish the best."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from handtake.model.pose import Pose
from handtake.solver.levenberg import solve
from handtake.tracking.judge import misfit
from handtake.tracking.method import Evidence, Method
from handtake.tracking.starts import with_size
from handtake.tracking.view import Fit, View

J = dict(alike=0.01, guess=0.01)
_ALIKE = 0.01  # metres: a start with no joint further than this from an earlier one's is not tried
_FEWEST_POINTS = 25


def fit_view(
    method: Method, view: View, previous: Pose | None = None, elapsed: float = 0.0, resize: bool = False
) -> list[Fit]:
    """A fit for each distinct start, the best first. There are none if too little of the hand shows."""
    if len(view.patch.cloud.points) < _FEWEST_POINTS:
        return []
    evidence = Evidence(view, view.starts[0].body, previous, max(elapsed, 1e-3))
    terms = method.terms(evidence) + (method.steadying(evidence) if method.steadying else [])
    free = with_size(evidence.body) if resize or method.self_scaling else None

    def refined(pose: Pose, rounds: int) -> Pose:
        return solve([pose], terms, rounds, method.steps, free, enough=method.enough)[0]

    starts, rounds = distinct(view.starts), method.first_rounds if resize else method.rounds
    if len(starts) == 1:
        return [judged(refined(starts[0], method.trial_rounds + rounds), view)]
    trials = sorted((judged(refined(start, method.trial_rounds), view) for start in starts), key=lambda fit: fit.cost)
    return [judged(refined(trials[0].pose, rounds), view), *trials[1:]]


def distinct(poses: Sequence[Pose]) -> list[Pose]:
    kept: list[Pose] = []
    for pose in poses:
        if all(((pose.joints - other.joints) ** 2).sum(1).max() > J["alike"] ** 2 for other in kept):
            kept.append(pose)
    return kept


def judged(pose: Pose, view: View) -> Fit:
    wrong, guess = misfit(pose, view.patch), view.guess
    if guess is None:
        return Fit(view.side, pose, wrong, wrong, float(expit(4 - 12 * wrong)))
    joints = len(pose.joints)
    gaps, spreads = (
        np.linalg.norm(pose.joints - guess.nodes[:joints], axis=1),
        np.linalg.norm(guess.spreads[:joints], axis=1),
    )
    strayed = float(np.log1p((gaps / (spreads + 0.002)) ** 2).mean())
    doubt = float(np.hypot(gaps, spreads).mean()) / pose.size
    confidence = float(expit(5 - 7 * wrong - 170 * doubt)) * guess.presence
    return Fit(view.side, pose, wrong, wrong + J["guess"] * strayed, confidence, guess)
