"""Fitting a hand to one view: try each start a little, and finish the best."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from handtake.arrays import Array, kernel
from handtake.geometry.nearest import farthest
from handtake.model.pose import Pose
from handtake.odds import chance
from handtake.solver.levenberg import solve
from handtake.solver.system import Term, placed
from handtake.tracking.judge import misfit
from handtake.tracking.method import Evidence, Method
from handtake.tracking.path import jump_costs
from handtake.tracking.starts import with_size
from handtake.tracking.view import Fit, Member, View

_ALIKE = 0.01  # metres: a start with no joint further than this from an earlier one's is not tried
_FEWEST_POINTS = 35
_SURE = 0.8  # a guess's sureness
# Times the gain at which a solve ends. A new hand's side and size are decided by small differences.
_PAINS, _EASE = 0.3, 3.0
_STRAY_COST = 0.01  # of misfit, for each unit of the robust distance from a sure guess
_LEAST_SPREAD = 0.002  # metres
_ODDS, _ODDS_A_MISFIT, _ODDS_A_METRE = 5.0, 7.0, 170.0  # the log odds that confidence is made from
_VOUCHED = 0.35  # the share of the misfit that is forgiven where landmarks show a hand
_MARKED_A_MISFIT, _ODDS_A_MISS, _MISS_COST, _FAR_MARK = 5.0, 50.0, 3.0, 0.3  # a miss is in lengths of the hand


def fit_view(
    method: Method,
    view: View,
    previous: Pose | None = None,
    elapsed: float = 0.0,
    resize: bool = False,
    found: bool = False,
    live: bool = False,
    finish: bool = True,
) -> list[Fit]:
    """A fit for each distinct start, the best first. There are none if too little of the hand shows.

    `previous` is the hand in a neighbouring frame, `elapsed` seconds away. `found` is for a hand that is new.
    A `live` fit is steadied, and is cut short on a sure guess. Without `finish`, each start is only tried.
    """
    if view.patch.count < _FEWEST_POINTS:
        return []
    new, plain = resize or found, view.guess is not None and view.guess.sureness > _SURE
    sure = bool(method.sure_rounds) and live and plain and not new
    evidence = Evidence(view, view.starts[0].body, previous, max(elapsed, 1e-3), sure)
    free, others = with_size(evidence.body) if resize or method.self_scaling else None, [o.pose for o in view.others]
    if others:  # they stay where they are
        own = np.arange(evidence.body.shape.stop) < evidence.body.size if free is None else free
        free = np.append(own, np.zeros(sum(len(other.x) for other in others), bool))

    enough = method.enough * (_PAINS if new else _EASE if sure else 1.0)
    made: dict[Method, list[Term]] = {}  # the starts share their terms

    def terms_of(each: Method) -> list[Term]:
        if each not in made:
            steadying = each.steadying(evidence) if live and each.steadying else []
            made[each] = each.terms(evidence) + steadying + links(each, evidence, 0, dict(enumerate(view.others, 1)))
        return made[each]

    def refined(pose: Pose, rounds: int) -> Fit:
        run = partial(solve, [pose, *others], rounds=rounds, steps=method.steps, free=free, enough=enough, hasty=sure)
        return judged(method.solved(terms_of, run)[0], view)

    def cost(fit: Fit) -> float:
        if previous is None:
            return fit.cost
        return fit.cost + float(jump_costs(fit.pose.joints, previous.joints, evidence.elapsed, fit.sureness))

    starts, rounds = distinct(view.starts), method.first_rounds if new else method.rounds
    if not finish:
        return sorted((refined(start, method.trial_rounds + 1) for start in starts), key=cost)
    if len(starts) == 1:
        return [refined(starts[0], method.sure_rounds if sure else method.trial_rounds + rounds)]
    trials = sorted((refined(start, method.trial_rounds) for start in starts), key=cost)
    return [refined(trials[0].pose, rounds), *trials[1:]]


def links(method: Method, given: Evidence, hand: int, others: Mapping[int, Member]) -> list[Term]:
    """The terms between a hand and the others, by their places in the scene."""
    return [term for k, other in others.items() for term in placed(method.links(given, other), hand, k)]


def distinct(poses: Sequence[Pose]) -> list[Pose]:
    kept: list[Pose] = []
    for pose in poses:
        if all(farthest(pose.joints, other.joints) > _ALIKE for other in kept):
            kept.append(pose)
    return kept


def unguided_confidence(wrong: float) -> float:
    return chance(_ODDS - 2 * _ODDS_A_MISFIT * wrong)


def judged(pose: Pose, view: View) -> Fit:
    """Landmarks that agree with the pose speak for it, where its depth says little."""
    fit, sighting = _by_depth(pose, view), view.sighting
    if sighting is None:
        return fit
    miss = float(np.minimum(sighting.misses(pose.joints), _FAR_MARK).mean())
    confidence = sighting.worth * chance(_ODDS - _MARKED_A_MISFIT * fit.misfit - _ODDS_A_MISS * miss)
    cost = fit.cost + _MISS_COST * sighting.worth * miss
    wrong = fit.misfit * (1 - _VOUCHED * sighting.worth)
    return replace(fit, misfit=wrong, cost=cost, confidence=max(fit.confidence, confidence), marks=[sighting.marks])


def _by_depth(pose: Pose, view: View) -> Fit:
    """Confidence falls as the render differs from the picture, and as the guess is loose or disagrees."""
    wrong, guess = misfit(pose, view.patch), view.guess
    if guess is None:
        return Fit(view.side, pose, wrong, wrong, unguided_confidence(wrong))
    strayed, doubt = _disagreement(pose.joints, guess.nodes, guess.spreads)
    confidence = chance(_ODDS - _ODDS_A_MISFIT * wrong - _ODDS_A_METRE * doubt / pose.size)
    return Fit(view.side, pose, wrong, wrong + _STRAY_COST * guess.sureness * strayed, confidence, guess)


@kernel
def _disagreement(joints: Array, nodes: Array, spreads: Array) -> tuple[float, float]:
    """Two means over the joints: of a robust distance from the guess, and of the metres that each may be out."""
    strayed = doubt = 0.0
    for j in range(len(joints)):
        gap = (joints[j, 0] - nodes[j, 0]) ** 2 + (joints[j, 1] - nodes[j, 1]) ** 2 + (joints[j, 2] - nodes[j, 2]) ** 2
        spread = spreads[j, 0] ** 2 + spreads[j, 1] ** 2
        strayed, doubt = strayed + np.log1p(gap / (np.sqrt(spread) + _LEAST_SPREAD) ** 2), doubt + np.sqrt(gap + spread)
    return strayed / len(joints), doubt / len(joints)
