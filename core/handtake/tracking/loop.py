"""The frame loop: follow the hands that are known, give up those that are lost, and look for new ones."""

from dataclasses import replace

import numpy as np

from handtake.footage.clip import Frame
from handtake.model.anatomy import SIDES
from handtake.model.pose import Pose
from handtake.tracking.fitting import fit_view
from handtake.tracking.follower import Follower
from handtake.tracking.method import Method
from handtake.tracking.performer import Performer
from handtake.tracking.starts import reshaped
from handtake.tracking.view import Fit, View

_SEARCH_EVERY = 0.3  # seconds, while a hand is followed well
_WEAK = 0.2  # a confidence that calls for a search at once
_BETTER = 0.2  # how much more confidence a newcomer needs, to replace a hand of its side
ONE_HAND = 0.04  # metres between centres
_SURE_OF_SIDE, _SETTLED_SIDE = 1.0, 8.0  # log odds: of one frame, and of all so far
_EXPECTED = 2.5  # log odds for a side that was asked for, or that was lost a moment ago
_GIVEN_UP = -0.6  # trust
SIZES = (0.4, 1.8)


class Loop:
    def __init__(self, method: Method, sides: tuple[str, ...], size: float = 1.0) -> None:
        self.method, self.sides, self.eyes = method, sides, method.eyes()
        self.performers = {side: Performer(side, size) for side in SIDES}
        self.followers: list[Follower] = []
        self._searched = -np.inf
        self._seen = dict.fromkeys(SIDES, 0.0)  # summed confidence

    def step(self, frame: Frame) -> list[Follower]:
        """The hands in this frame, at most one of each side. Not all are confirmed yet."""
        self.eyes.see(frame)
        followed = [follower for follower in self.followers if self._follow(follower, frame)]
        self.followers = []
        for follower in sorted(followed, key=lambda follower: -follower.trust):
            if not self._clashes(follower):
                self.followers.append(follower)
        strong = [follower.fit for follower in self.followers if follower.fit.confidence > _WEAK]
        due = frame.time - self._searched > _SEARCH_EVERY and not set(self.sides) <= {fit.side for fit in strong}
        if due or not strong:
            self._search(frame, strong)
        for follower in self.followers:
            self._seen[follower.fit.side] += follower.fit.confidence * follower.confirmed
        return self.followers

    def _follow(self, follower: Follower, frame: Frame) -> bool:
        last, performer = follower.fit, self.performers[follower.fit.side]
        near = reshaped(last.pose, performer.model) if performer.measured else last.pose
        view = self.eyes.follow(frame, last.side, near)
        fit = self._fit(view, frame, near, frame.time - follower.time)
        if view is None or fit is None:
            return False
        rival = None
        if fit.guess and (fit.guess.side_odds < _SURE_OF_SIDE or follower.lead < _SETTLED_SIDE):
            other = SIDES[1 - SIDES.index(fit.side)]
            rival = self._fit(self.eyes.mirror(frame, other, fit.pose), frame)
        follower.advance(fit, rival, frame.time)
        if follower.confirmed and follower.fit is fit:
            performer.learn(self.method, view, fit, frame)
        return follower.trust > _GIVEN_UP

    def _search(self, frame: Frame, strong: list[Fit]) -> None:
        self._searched = frame.time
        models = {side: performer.model for side, performer in self.performers.items()}
        for views in self.eyes.search(frame, [fit.centre for fit in strong], models):
            fits = [fit for view in views if (fit := self._fit(view, frame, found=True))]
            if not fits:
                continue
            fit, rival = fits[0], fits[1] if len(fits) > 1 else None
            newcomer = Follower(fit, frame.time, lead=self._expected(fit.side))
            newcomer.advance(fit, rival, frame.time)
            clashes = self._clashes(newcomer)
            if newcomer.trust > 0 and all(newcomer.fit.confidence > old.fit.confidence + _BETTER for old in clashes):
                newcomer.confirmed |= any(old.confirmed and old.fit.side == newcomer.fit.side for old in clashes)
                self.followers = [*(old for old in self.followers if old not in clashes), newcomer]

    def _fit(
        self, view: View | None, frame: Frame, previous: Pose | None = None, elapsed: float = 0.0, found: bool = False
    ) -> Fit | None:
        if view is None:
            return None
        performer = self.performers[view.side]
        if found and performer.measured:
            view = replace(view, starts=[reshaped(start, performer.model) for start in view.starts])
        fits = fit_view(self.method, performer.cleaned(view, frame), previous, elapsed, resize=not performer.measured)
        good = fits and fits[0].misfit < self.method.lost and SIZES[0] < fits[0].pose.size < SIZES[1]
        return fits[0] if good else None

    def _expected(self, side: str) -> float:
        """The log odds, before looking, that a new hand is of `side`."""
        taken = {follower.fit.side for follower in self.followers if follower.fit.confidence > _WEAK}
        favour = {s: (s in self.sides) + min(self._seen[s] / 3, 1) if s not in taken else 0.0 for s in SIDES}
        return _EXPECTED * (2 * favour[side] - sum(favour.values()))

    def _clashes(self, follower: Follower) -> list[Follower]:
        """The followers that are of the same side, or on the same hand."""
        fit = follower.fit
        return [
            o for o in self.followers if o.fit.side == fit.side or np.linalg.norm(o.fit.centre - fit.centre) < ONE_HAND
        ]
