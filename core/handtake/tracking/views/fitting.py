"""Fitting the hands to one moment: each alone from several starts, and then all the bodies together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from handtake.detect.guess import guess_hand
from handtake.detect.layout import hand_centre, hand_direction
from handtake.detect.spotter import in_picture
from handtake.footage.clip import Shot
from handtake.model.pose import Pose
from handtake.observe.nearness import in_the_way, may_touch
from handtake.observe.sighting import Sighting
from handtake.odds import chance
from handtake.solver.elsewhere import in_frame
from handtake.solver.levenberg import solve
from handtake.solver.system import evaluate
from handtake.tracking.company import shared
from handtake.tracking.fitting import distinct
from handtake.tracking.judge import misfit
from handtake.tracking.starts import carried, from_joints, with_size
from handtake.tracking.view import Fit, Member, View
from handtake.tracking.views.method import Moment, ViewMethod
from handtake.tracking.views.voting import Consensus

_COST = 0.004  # of misfit, for each unit of energy
_ODDS, _ODDS_A_VIEW, _ODDS_A_MISS = 1.2, 1.6, 45.0  # the log odds that confidence is made from
_DEPTH_DISAGREES, _FEWEST_POINTS = 0.55, 35  # a misfit


def fit_sighted(method: ViewMethod, hand: Member, seen: Consensus, elapsed: float, resize: bool = False) -> list[Fit]:
    """A fit to the landmarks for each distinct start, the best first. `hand.pose` gives the size and the shape."""
    moment = Moment([hand], elapsed, {hand.name: seen.sightings})
    terms, free = method.made(moment), with_size(hand.pose.body) if resize else None
    starts = [from_joints(seen.joints, hand.pose, resize)]
    if hand.previous is not None:
        starts = [carried(hand.pose, seen.joints) if len(seen.sightings) > 1 else hand.pose, *starts]
    fits = []
    for start in distinct(starts):
        (pose,) = solve([start], terms, method.rounds, method.steps, free, enough=method.enough)
        for term in terms:
            term.match([pose])
        fits.append(judged(hand.name, pose, seen.sightings, _COST * evaluate([pose], terms, False).energy))
    return sorted(fits, key=lambda fit: fit.cost)


def judged(side: str, pose: Pose, sightings: Sequence[Sighting], cost: float) -> Fit:
    """Confidence rises with the cameras that see the hand, and falls as the pose misses what they see."""
    worths = np.array([each.worth for each in sightings]) + 1e-9
    misses = [
        np.minimum(each.misses(pose.joints), 0.3)[each.inside].sum() / max(each.inside.sum(), 1) for each in sightings
    ]
    miss, views = float(np.average(misses, weights=worths)), worths.sum() + 0.5 * (sightings[0].distance is not None)
    confidence = float(chance(_ODDS + _ODDS_A_VIEW * min(views, 3.0) - _ODDS_A_MISS * miss) * min(worths.sum(), 1.0))
    return Fit(side, pose, miss, cost, confidence, marks=[each.marks for each in sightings])


def finished(method: ViewMethod, moment: Moment) -> list[Pose]:
    """Every member's pose. The props stay where they are."""
    scene = [member.pose for member in moment.members]
    hands = [member.pose for _, member in moment.hands]
    alone = not any(may_touch(hand, other) for hand in hands for other in scene if other is not hand)
    if alone and not moment.windows and not any(moment.depths.values()):
        return scene
    return solve(scene, method.made(moment), method.rounds, method.steps, moment.posing, enough=method.enough)


def depth_views(shots: Sequence[Shot], members: Sequence[Member]) -> Mapping[str, list[tuple[Shot, View]]]:
    """Each hand cut out of each camera's depth, but for a camera whose depth is far from where the hand is."""
    found: dict[str, list[tuple[Shot, View]]] = {member.name: [] for member in members if member.prop is None}
    for shot in (shot for shot in shots if shot.frame.depth.any()):
        seen = [replace(member, pose=in_frame(member.pose, shot.camera_from_first)) for member in members]
        for hand in (member for member in seen if member.prop is None):
            if in_picture(shot.frame.camera, joints := hand.pose.joints):
                guess = guess_hand(
                    shot.frame, hand.name, hand_centre(joints), hand_direction(joints), hand.pose.size, 1
                )
                view = View(hand.name, guess.patch(shot.frame), [hand.pose])
                if others := [other for other in seen if other is not hand and in_the_way(hand.pose, other.pose)]:
                    view = shared(view, shot.frame, hand.pose, others)
                if view.patch.count > _FEWEST_POINTS and misfit(hand.pose, view.patch) < _DEPTH_DISAGREES:
                    found[hand.name].append((shot, view))
    return found
