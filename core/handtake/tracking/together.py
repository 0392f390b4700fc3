"""Bodies that are in each other's way, solved as one system."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from handtake.footage.clip import Frame
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.solver.levenberg import solve
from handtake.solver.system import Term, placed
from handtake.tracking.company import K, around, in_the_way, is_hidden, shared, uncovered
from handtake.tracking.fitting import fit_view, judged, links
from handtake.tracking.method import Evidence, Method
from handtake.tracking.performer import Performer
from handtake.tracking.props.sight import TIGHT, Sight, Surroundings
from handtake.tracking.props.turns import untwisted
from handtake.tracking.view import Eyes, Fit, Member, View

_PASSES, _ROUNDS = int(K("PASSES", 2)), int(K("ROUNDS", 3))  # pixels are shared out anew in each pass


def in_company(members: Sequence[Member]) -> list[Member]:
    """The hands that are in the way of another body, and those bodies."""
    pairs = [(a, b) for a in members for b in members if a is not b and a.prop is None and in_the_way(a.pose, b.pose)]
    return [member for member in members if any(member in pair for pair in pairs)]


def follow_together(
    method: Method,
    eyes: Eyes,
    frame: Frame,
    members: Sequence[Member],
    elapsed: float,
    performers: Mapping[str, Performer],
    known: Mapping[str, Pose] | None = None,
) -> tuple[list[Member], dict[str, tuple[View, Fit]]]:
    """The members as they are in `frame`, and each hand's view and fit.

    Two hands are first moved on together, so that their pixels can be told apart. Each hand then tries its starts
    among the others, and all are finished at once. `known` are earlier fits to this frame.
    """
    members, views = list(members), dict[str, View]()
    hands = [k for k, member in enumerate(members) if member.prop is None]
    if len(hands) > 1 and K("PRE", 1):
        bare = {members[k].name: View(members[k].name, around(frame, members[k].pose), [members[k].pose]) for k in hands}
        members = solve_together(method, frame, members, bare, elapsed)
    for k in hands:
        hand, others = members[k], members[:k] + members[k + 1 :]
        view = eyes.follow(uncovered(frame, hand.pose, others), hand.name, hand.pose)
        if view is None or (len(hands) > 1 and not K("GUESS", 1)):
            view = View(hand.name, around(frame, hand.pose), [])
        patch = replace(view.patch, depth=np.ascontiguousarray(frame.depth[view.patch.where]))
        view = replace(view, patch=patch, starts=[hand.pose, *view.starts, *([known[hand.name]] if known and hand.name in known else [])])
        views[hand.name] = view = performers[hand.name].cleaned(view, frame)
        if len(view.starts) > 1 and (fits := fit_view(method, shared(view, frame, hand.pose, others), hand.previous, elapsed, finish=False)):
            members[k] = replace(hand, pose=fits[0].pose)
    members, found = solve_together(method, frame, members, views, elapsed), {}
    for k in hands:
        hand = members[k]
        view = shared(views[hand.name], frame, hand.pose, members[:k] + members[k + 1 :])
        fit = replace(judged(hand.pose, view), paired=len(hands) > 1)
        found[hand.name] = view, replace(fit, hidden=True, confidence=0.0) if is_hidden(hand.pose, view) else fit
    return members, found


def solve_together(
    method: Method, frame: Frame, members: Sequence[Member], views: Mapping[str, View], elapsed: float
) -> list[Member]:
    """A prop at rest stays where it is."""
    hands = [member.pose for member in members if member.prop is None]
    moving = {m.name: (m.prop, m.pose) for m in members if m.prop is not None and not m.resting}
    arounds = {name: Surroundings.of(frame, prop, pose.x[POSITION], hands) for name, (prop, pose) in moving.items()}
    free = np.concatenate([(np.arange(len(m.pose.x)) < m.pose.body.size) & (not m.resting) for m in members])
    members = list(members)
    for _ in range(_PASSES):
        terms: list[Term] = []
        for k, member in enumerate(members):
            if member.prop is None:
                view = shared(views[member.name], frame, member.pose, members[:k] + members[k + 1 :])
                given = Evidence(replace(view, starts=[member.pose]), member.pose.body, member.previous, max(elapsed, 1e-3))
                terms += placed(method.terms(given), k)
                terms += links(method, given, k, {j: m for j, m in enumerate(members) if m.prop or j > k})
            elif not member.resting:
                sight = Sight.of(arounds[member.name], member.prop, member.pose, member.palette, TIGHT)
                terms += placed(method.prop_terms(sight, member.pose, moving[member.name][1]), k)
        poses = solve([member.pose for member in members], terms, _ROUNDS, method.steps, free, enough=method.enough)
        members = [replace(member, pose=pose) for member, pose in zip(members, poses, strict=True)]
    return [replace(m, pose=untwisted(m.prop, m.pose, moving[m.name][1])) if m.prop and not m.resting else m for m in members]
