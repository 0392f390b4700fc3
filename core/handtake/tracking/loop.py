"""The frame loop: follow the hands that are known, give up those that are lost, and look for new ones."""

from dataclasses import replace

import numpy as np

from handtake.detect.layout import hand_centre
from handtake.footage.clip import Frame
from handtake.model.anatomy import MIDDLE_KNUCKLE, SIDES, other_side
from handtake.model.body import Body
from handtake.model.hand import default_hand
from handtake.model.pose import Pose
from handtake.terms.touch import Pairs, touching
from handtake.tracking.company import shared
from handtake.tracking.fitting import fit_view
from handtake.tracking.follower import EXPECTED, GIVEN_UP, SETTLED_SIDE, Follower
from handtake.tracking.method import Method
from handtake.tracking.performer import Performer
from handtake.tracking.props.lookout import Lookout
from handtake.tracking.starts import reshaped
from handtake.tracking.together import follow_together, in_company
from handtake.tracking.trail import Candidate
from handtake.tracking.view import Fit, Member, View

_SEARCH_EVERY = 0.3  # seconds, while a hand is followed well
_BETTER = 0.2  # how much more confidence a newcomer needs, to replace a hand of its side
ONE_HAND = 0.04  # metres between centres
_SURE_OF_SIDE = 4.0  # log odds, in one frame
_REMEMBERED, _SPEED = 0.7, 0.4  # seconds for which a lost hand is, and metres a second that it may move
_AXIS = [0, MIDDLE_KNUCKLE]  # joints that lie alike whichever side a hand is taken for
SIZES = (0.4, 1.8)


class Loop:
    def __init__(
        self,
        method: Method,
        sides: tuple[str, ...],
        size: float = 1.0,
        bodies: dict[str, Body] | None = None,
        lookout: Lookout | None = None,
    ) -> None:
        """`bodies` are the models of both sides: by default, our own hands."""
        self.method, self.sides, self.eyes = method, sides, method.eyes()
        self.performers = {side: Performer(bodies[side] if bodies else default_hand(side), size) for side in SIDES}
        self.followers: list[Follower] = []
        self.lookout, self.props = lookout or Lookout((), {}), list[Member]()
        self._searched = -np.inf
        self._touches: dict[str, dict[str, Pairs]] = {}
        self._latest: dict[str, Follower] = {}
        self._seen = dict.fromkeys(SIDES, 0.0)  # summed confidence

    def step(self, frame: Frame, upcoming: Frame | None = None) -> list[Follower]:
        """The hands in this frame, at most one of each side. Not all are confirmed yet. It sets `props` too."""
        self.eyes.see(frame, {follower.fit.side: follower.fit.pose for follower in self.followers}, upcoming)
        if any(f.fit.paired and frame.time - f.time < _REMEMBERED for f in self.followers) and not frame.depth.any():
            self.props = []
            return []  # hands that are clasped cannot be found anew, so they are kept through a blank
        confirmed = {follower.fit.side: follower for follower in self.followers if follower.confirmed}
        self.props = self.lookout.step(frame, {side: follower.fit.pose for side, follower in confirmed.items()})
        together = self._together(frame, confirmed)
        followed = [f for f in self.followers if self._follow(f, frame, together.get(f.fit.side))]
        self.followers = []
        for follower in sorted(followed, key=lambda follower: -follower.trust):
            if not self._clashes(follower):
                self.followers.append(follower)
        strong = [follower.fit for follower in self.followers if follower.strong]
        due = frame.time - self._searched > _SEARCH_EVERY and not set(self.sides) <= {fit.side for fit in strong}
        if due or not strong:
            self._search(frame, strong)
        for follower in sorted(self.followers, key=lambda follower: -follower.hints):
            follower.confirmed |= not any(other.confirmed for other in self.followers) and follower.likely
            if follower.confirmed:
                self._seen[follower.fit.side] += follower.fit.confidence
                self._latest[follower.fit.side] = follower
        return self.followers

    def _together(self, frame: Frame, followers: dict[str, Follower]) -> dict[str, tuple[View, Fit]]:
        """The view and fit of each hand that is in another body's way."""
        if len(followers) + len(self.props) < 2:
            self._touches = {}
            return {}
        hands = [
            Member(side, near := self._near(f), near, confidence=f.fit.confidence, earlier=f.earlier)
            for side, f in followers.items()
        ]
        props = [
            replace(m, touches=self._touches.pop(m.name, {}), settled=m.confidence > self.method.sure_prop)
            for m in self.props
        ]
        if not (group := in_company(hands + props)):
            return {}
        elapsed = frame.time - max(follower.time for follower in followers.values())
        group, found = follow_together(self.method, self.eyes, frame, group, elapsed, self.performers)
        self.props = [next((new for new in group if new.prop is old.prop), old) for old in self.props]
        for member in self.props:
            self.lookout.followers[member.name].pose = member.pose
        for prop in (member for member in group if member.prop and not member.settled):
            before = prop.touches
            self._touches[prop.name] = {
                s: touching(fit.pose, prop.pose, before.get(s, frozenset())) for s, (_, fit) in found.items()
            }
        return found

    def _near(self, follower: Follower) -> Pose:
        pose, performer = follower.fit.pose, self.performers[follower.fit.side]
        return reshaped(pose, performer.model) if performer.measured else pose

    def _follow(self, follower: Follower, frame: Frame, found: tuple[View, Fit] | None) -> bool:
        performer, near = self.performers[follower.fit.side], self._near(follower)
        if found and found[1].hidden:
            return follower.coast(found[1], frame.time)
        view, fit = found or (self.eyes.follow(frame, follower.fit.side, near), None)
        if view and not found:
            fit = self._fit(replace(view, earlier=follower.earlier), frame, near, frame.time - follower.time)
        if view is None or fit is None or fit.misfit >= self.method.lost:
            return False
        rival = None
        if fit.guess and fit.side_odds < _SURE_OF_SIDE and follower.lead < SETTLED_SIDE and not fit.paired:
            other = other_side(fit.side)
            rival = self._fit(self.eyes.mirror(frame, other, fit.pose, self.performers[other].model.body), frame)
        follower.advance(fit, rival, frame.time)
        if follower.confirmed and follower.fit is fit and not fit.paired:
            performer.learn(self.method, view, fit, frame)
        return follower.trust > GIVEN_UP

    def _search(self, frame: Frame, strong: list[Fit]) -> None:
        self._searched = frame.time
        models = {side: performer.model for side, performer in self.performers.items()}
        for views in self.eyes.search(frame, [fit.centre for fit in strong], models):
            fits = [fit for fit in self._found(views, frame) if not self._is_the_other(fit, frame.time)]
            if fits and not self._resumed(fits, frame.time):
                # Without a guess there will be no later evidence to overrule what was expected.
                newcomer = Follower(fits[0], frame.time, lead=self._expected(fits[0].side) if fits[0].guess else 0.0)
                newcomer.advance(fits[0], fits[1] if len(fits) > 1 else None, frame.time)
                clashes = self._clashes(newcomer)
                if newcomer.trust > 0 and all(_outdoes(newcomer, old) for old in clashes):
                    self.followers = [*(old for old in self.followers if old not in clashes), newcomer]

    def _found(self, views: list[View], frame: Frame) -> list[Fit]:
        """A fit of each view. A lone hand that is back is not tried as the other side, once its own is settled."""
        known, fits = self._remembered(frame.time), {}
        for view in sorted(views, key=lambda view: view.side not in known):
            if fit := self._fit(view, frame, found=True):
                old = known.get(fit.side) if len(known) == 1 else None
                if old and old.lead > SETTLED_SIDE and _in_reach(old, fit, frame.time):
                    return [fit]
                fits[view.side] = fit
        return [fits[view.side] for view in views if view.side in fits]

    def _remembered(self, time: float) -> dict[str, Follower]:
        return {side: f for side, f in self._latest.items() if f.fit.side == side and time - f.time < _REMEMBERED}

    def _is_the_other(self, fit: Fit, time: float) -> bool:
        """Seen edge on, a hand looks like either. So a fit is not believed where the other of two hands just was."""
        known = self._remembered(time)
        if len(known) < 2:
            return False
        own, other = known.pop(fit.side), known.popitem()[1]
        ours, theirs = (
            np.linalg.norm(f.fit.pose.joints[_AXIS] - fit.pose.joints[_AXIS], axis=1).mean() for f in (own, other)
        )
        return bool(other.lead > SETTLED_SIDE and theirs < min(ours, 1.5 * ONE_HAND))

    def _resumed(self, fits: list[Fit], time: float) -> bool:
        """A hand that is found where one was a moment ago is that hand, whatever side it looks like now."""
        for fit in fits:
            if (old := self._remembered(time).get(fit.side)) and _in_reach(old, fit, time):
                if old not in self.followers or fit.cost < old.fit.cost:
                    old.trust = max(old.trust, 0.0)
                    old.advance(fit, next((rival for rival in fits if rival is not fit), None), time)
                    self.followers = [*(other for other in self.followers if other not in self._clashes(old)), old]
                return True
        return False

    def _fit(
        self, view: View | None, frame: Frame, previous: Pose | None = None, elapsed: float = 0.0, found: bool = False
    ) -> Fit | None:
        if view is None:
            return None
        performer = self.performers[view.side]
        if found and performer.measured:
            view = replace(view, starts=[reshaped(start, performer.model) for start in view.starts])
        if self.props:
            view = replace(shared(view, frame, view.starts[0], self.props), others=())
        resize = not (performer.measured or self.method.self_scaling)
        method = self.method.starter if self.method.starter and resize else self.method
        fits = fit_view(method, performer.cleaned(view, frame), previous, elapsed, resize, found, live=True)
        good = fits and fits[0].misfit < self.method.lost and SIZES[0] < fits[0].pose.size < SIZES[1]
        return fits[0] if good else None

    def _expected(self, side: str) -> float:
        """The log odds, before looking, that a new hand is of `side`."""
        taken = {follower.fit.side for follower in self.followers if follower.strong}
        favour = {s: (s in self.sides) + min(self._seen[s] / 3, 1) if s not in taken else 0.0 for s in SIDES}
        return EXPECTED * (2 * favour[side] - sum(favour.values()))

    def _clashes(self, follower: Follower) -> list[Follower]:
        """The followers that are of the same side, or on the same hand."""
        own = follower.fit
        return [o for o in self.followers if o.fit.side == own.side or one_hand(Candidate.of(o.fit), Candidate.of(own))]


def one_hand(first: Candidate, second: Candidate) -> bool:
    """Whether two fits are of the same hand. Two that were solved together collide, so they cannot be."""
    near = np.linalg.norm(hand_centre(first.joints - second.joints)) < ONE_HAND
    return bool(near and not (first.paired and second.paired))


def _in_reach(old: Follower, fit: Fit, time: float) -> bool:
    return bool(np.linalg.norm(old.fit.centre - fit.centre) <= 2 * ONE_HAND + _SPEED * (time - old.time))


def _outdoes(newcomer: Follower, old: Follower) -> bool:
    better = newcomer.fit.confidence > old.fit.confidence + _BETTER
    return newcomer.strong and (better or not old.strong) if old.confirmed else better or newcomer.strong
