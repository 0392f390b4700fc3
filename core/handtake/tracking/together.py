"""Bodies that are in each other's way, solved as one system."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from handtake.footage.clip import Frame
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.observe.nearness import in_the_way
from handtake.solver.levenberg import solve
from handtake.solver.system import Term, placed
from handtake.take.motion import DOUBTFUL
from handtake.tracking.company import around, in_sight, is_before, shared, uncovered
from handtake.tracking.fitting import distinct, fit_view, judged, links, unguided_confidence
from handtake.tracking.method import Evidence, Method
from handtake.tracking.performer import Performer
from handtake.tracking.props.sight import TIGHT, Sight, Surroundings
from handtake.tracking.props.turns import untwisted
from handtake.tracking.view import Eyes, Fit, Member, View

_HIDDEN = 0.25  # the share of a hand that shows
_FAINT = 0.2  # the confidence of a hand that is all but hidden
_SHOWS = 0.6  # a confidence that no hidden hand has
_UNAIDED = 0.7  # the most confidence that a render alone gives
_PASSES, _ROUNDS = 2, 3  # pixels are shared out anew in each pass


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
    among the others, and all are finished at once. Bodies that cannot move each other skip that. `known` are earlier
    fits to this frame.
    """
    members, views = list(members), dict[str, View]()
    hands = [k for k, member in enumerate(members) if member.prop is None]
    if _are_clear(members):
        return _in_turn(method, eyes, frame, members, elapsed, performers, known or {})
    if len(hands) > 1:
        bare = {m.name: performers[m.name].cleaned(_bare(frame, m), frame) for m in members if m.prop is None}
        members = solve_together(method, frame, members, bare, elapsed)
    for k in hands:
        hand, others = members[k], members[:k] + members[k + 1 :]
        view = performers[hand.name].cleaned(_view(eyes, frame, hand, others), frame)
        starts = [hand.pose, *view.starts, *filter(None, [(known or {}).get(hand.name)])]
        views[hand.name] = view = replace(view, starts=distinct(starts))
        if len(view.starts) > 1:
            fits = fit_view(method, shared(view, frame, hand.pose, others), hand.previous, elapsed, finish=False)
            members[k] = replace(hand, pose=fits[0].pose) if fits else hand
    members, found = solve_together(method, frame, members, views, elapsed), {}
    for k in hands:
        hand = members[k]
        view = shared(views[hand.name], frame, hand.pose, members[:k] + members[k + 1 :])
        found[hand.name] = view, _judged(judged(hand.pose, view), view, paired=len(hands) > 1)
    return members, found


def _are_clear(members: Sequence[Member]) -> bool:
    """Whether no hand is near another or nearly lost behind it, and no prop is to be moved."""
    hands = [member for member in members if member.prop is None]
    if len(hands) > 1 and any(hand.confidence < _FAINT for hand in hands):
        return False
    poses = sorted((hand.pose for hand in hands), key=_distance)
    return all(_is_fixed(member) for member in members if member.prop) and all(map(is_before, poses, poses[1:]))


def _distance(hand: Pose) -> float:
    return float(hand.joints[:, 2].sum())


def _in_turn(
    method: Method,
    eyes: Eyes,
    frame: Frame,
    members: list[Member],
    elapsed: float,
    performers: Mapping[str, Performer],
    known: Mapping[str, Pose],
) -> tuple[list[Member], dict[str, tuple[View, Fit]]]:
    """The nearer hand first, as it hides the other."""
    hands, found = [k for k, member in enumerate(members) if member.prop is None], {}
    for k in sorted(hands, key=lambda k: _distance(members[k].pose)):
        hand, others = members[k], members[:k] + members[k + 1 :]
        view = performers[hand.name].cleaned(_view(eyes, frame, hand, others), frame)
        starts = [*view.starts, *filter(None, [known.get(hand.name)])]
        view = shared(
            replace(view, starts=starts, earlier=hand.earlier),
            frame,
            hand.pose if len(starts) > 1 else starts[0],
            others,
        )
        fits = fit_view(method, view, hand.previous, elapsed, live=True)
        members[k] = replace(hand, pose=fits[0].pose) if fits else hand
        found[hand.name] = view, _judged(fits[0] if fits else judged(hand.pose, view), view, paired=len(hands) > 1)
    return members, found


def _bare(frame: Frame, hand: Member) -> View:
    """With no pixel labelled yet."""
    return View(hand.name, around(frame, hand.pose), [hand.pose])


def _view(eyes: Eyes, frame: Frame, hand: Member, others: Sequence[Member]) -> View:
    clear = uncovered(frame, hand.pose, [other for other in others if other.prop is None or eyes.without_props])
    if (view := eyes.follow(clear, hand.name, hand.pose)) is None:
        return _bare(frame, hand)
    return (
        view if clear is frame else replace(view, patch=replace(view.patch, depth=frame.depth[view.patch.where].copy()))
    )


def _judged(fit: Fit, view: View, paired: bool) -> Fit:
    """The network is at a loss where two hands meet, so there a render that matches the picture is enough."""
    if not paired and fit.confidence > _SHOWS:
        return fit
    if (share := in_sight(fit.pose, view)) < _HIDDEN:
        return replace(fit, confidence=0.0, paired=paired, hidden=True)
    if not paired:
        return fit
    return replace(fit, confidence=share * max(fit.confidence, _UNAIDED * unguided_confidence(fit.misfit)), paired=True)


def solve_together(
    method: Method, frame: Frame, members: Sequence[Member], views: Mapping[str, View], elapsed: float
) -> list[Member]:
    hands = [member.pose for member in members if member.prop is None]
    moving = {m.name: (m.prop, m.pose) for m in members if m.prop is not None and not _is_fixed(m)}
    arounds = {name: Surroundings.of(frame, prop, pose.x[POSITION], hands) for name, (prop, pose) in moving.items()}
    free = np.concatenate([(np.arange(len(m.pose.x)) < m.pose.body.size) & (not _is_fixed(m)) for m in members])
    members, expected = list(members), [member.pose for member in members]
    for _ in range(_PASSES):
        givens, sights = dict[int, Evidence](), dict[int, Sight]()
        for k, member in enumerate(members):
            if member.prop is None:
                view = shared(views[member.name], frame, member.pose, members[:k] + members[k + 1 :])
                view = replace(view, starts=[member.pose], earlier=member.earlier)
                givens[k] = Evidence(view, member.pose.body, member.previous, max(elapsed, 1e-3))
            elif member.name in moving:
                sights[k] = Sight.of(arounds[member.name], member.prop, member.pose, member.palette, TIGHT)
        run = partial(
            solve,
            [member.pose for member in members],
            rounds=_ROUNDS,
            steps=method.steps,
            free=free,
            enough=method.enough,
        )
        poses = method.solved(partial(_terms, members=members, givens=givens, sights=sights, expected=expected), run)
        members = [replace(member, pose=pose) for member, pose in zip(members, poses, strict=True)]
    return [
        replace(m, pose=untwisted(m.prop, m.pose, moving[m.name][1])) if m.prop and m.name in moving else m
        for m in members
    ]


def _is_fixed(member: Member) -> bool:
    """A prop that is at rest, or is plainly seen, or can hardly be, is left where its follower put it."""
    return member.prop is not None and (member.resting or member.settled or member.confidence < DOUBTFUL)


def _terms(
    method: Method,
    members: Sequence[Member],
    givens: Mapping[int, Evidence],
    sights: Mapping[int, Sight],
    expected: Sequence[Pose],
) -> list[Term]:
    terms = [
        term
        for k, sight in sights.items()
        for term in placed(method.prop_terms(sight, members[k].pose, expected[k]), k)
    ]
    for k, given in givens.items():
        terms += placed(method.terms(given), k)
        terms += links(method, given, k, {j: other for j, other in enumerate(members) if other.prop or j > k})
    return terms
