"""The frame loop for several cameras: follow the hands that are known, and look for new ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handtake.detect.spotter import Spotter
from handtake.footage.clip import Shot
from handtake.model.anatomy import SIDES
from handtake.model.body import Body
from handtake.model.hand import default_hand
from handtake.model.pose import Pose
from handtake.observe.sighting import Sighting
from handtake.terms.speed import onward
from handtake.tracking.follower import Follower
from handtake.tracking.loop import ONE_HAND, SIZES
from handtake.tracking.performer import Performer
from handtake.tracking.starts import reshaped
from handtake.tracking.view import Fit, Member
from handtake.tracking.views.auto import VIEWS_AUTO
from handtake.tracking.views.fitting import depth_views, finished, fit_sighted, judged
from handtake.tracking.views.looks import Looks
from handtake.tracking.views.method import Moment, ViewMethod
from handtake.tracking.views.plain import LOST, followed, introduced, windows_around
from handtake.tracking.views.sighting import newcomers, sighted
from handtake.tracking.views.voting import Consensus

_SEARCH_EVERY = 0.3  # seconds, while a hand is followed
_REMEMBERED = 0.25  # seconds for which a hand that no camera sees is looked for where it was
_ONWARD = 0.7  # of its last step, that a hand is expected to take again
_ASKED, _RIGHT = 2.5, 0.3  # log odds: for a side that was asked for, and for the commoner one
_ODDS_A_COST, _SETTLED_SIDE = 30.0, 8.0
_USUAL_STEP = 1 / 30  # seconds
_GIVEN_UP = -0.6  # trust


class ViewLoop:
    def __init__(self, method: ViewMethod, sides: tuple[str, ...], bodies: dict[str, Body] | None = None) -> None:
        """`bodies` are the models of both sides: by default, our own hands."""
        self.method, self.sides, self.spotter, self.looks = method, sides, Spotter(), Looks()
        self.performers = {side: Performer(bodies[side] if bodies else default_hand(side)) for side in SIDES}
        self.followers: list[Follower] = []
        self.props: list[Member] = []
        self.sightings: dict[str, Sequence[Sighting]] = {}  # of the last frame
        self._known: list[Follower] = []
        self._searched, self._searches = -np.inf, 0
        self._before: tuple[Sequence[Shot], float] = (), -np.inf

    def step(self, shots: Sequence[Shot], time: float) -> list[Follower]:
        """The hands at this moment, at most one of each side. Not all are confirmed yet."""
        self._known = [f for f in self._known if time - f.time < _REMEMBERED or f in self.followers]
        expected = {f.fit.side: self._expected(f, time) for f in self._known}
        aided = [shot for shot in shots if self.method.sighted and self.spotter.follows(shot.frame)]
        plain = [shot for shot in shots if shot not in aided and shot.frame.color is not None]
        seen = sighted(self.spotter, aided, expected, all(self.performers[side].measured for side in expected))
        self.followers, self.sightings = [], {}
        for follower in list(self._known):
            if (side := follower.fit.side) in seen:
                self._advance(follower, seen[side], expected[side], time)
        if unseen := [follower for follower in self._known if plain and follower.time < time]:
            self._follow_plainly(unseen, expected, plain, time)
        if not self.followers or time - self._searched > _SEARCH_EVERY:
            self._search(shots, time)
        self._known = [f for f in self._known if f in self.followers or not self._clashes(f)]
        if any(self.sightings.values()):
            self._finish(aided, plain)
        self._before = shots, time
        return self.followers

    def _follow_plainly(
        self, unseen: list[Follower], expected: dict[str, Pose], shots: list[Shot], time: float
    ) -> None:
        members = [Member(f.fit.side, expected[f.fit.side], f.fit.pose) for f in unseen] + self.props
        before = self._before[0] if all(follower.time == self._before[1] for follower in unseen) else ()
        windows = windows_around(shots, members, self.looks, before)
        moment = Moment(members, time - self._before[1], windows=windows, looks=self.looks)
        for follower, fit in zip(unseen, followed(self.method, moment), strict=True):
            if fit.misfit < LOST:
                follower.advance(fit, None, time)
                if follower.trust > _GIVEN_UP:
                    self._admit(follower, ())

    def _expected(self, follower: Follower, time: float) -> Pose:
        pose, performer = follower.fit.pose, self.performers[follower.fit.side]
        if follower.earlier is not None and follower in self.followers:
            pose = onward(pose, follower.earlier, _ONWARD)
        return reshaped(pose, performer.model) if performer.measured else pose

    def _advance(self, follower: Follower, seen: Consensus, expected: Pose, time: float) -> None:
        side, elapsed = follower.fit.side, time - follower.time
        resize = seen.measured and not self.performers[side].measured
        fit = fit_sighted(VIEWS_AUTO, Member(side, expected, follower.fit.pose), seen, elapsed, resize)[0]
        turned = follower.lead < _SETTLED_SIDE and seen.side_odds(side) < 0
        follower.advance(fit, self._fresh(_other(side), seen) if turned else None, time)
        if follower.trust > _GIVEN_UP and SIZES[0] < fit.pose.size < SIZES[1]:
            self._admit(follower, seen.sightings)

    def _search(self, shots: Sequence[Shot], time: float) -> None:
        """A hand that only one of several cameras sees is looked for again too, since its distance is a guess."""
        sure = [f for f in self.followers if len(self.sightings[f.fit.side]) != 1 or len(shots) == 1]
        if set(self.sides) <= {follower.fit.side for follower in sure} or not shots:
            return
        start, self._searched, self._searches = self._searches % len(shots), time, self._searches + 1
        first = 1 if sure else len(shots) if self._searches == 1 or self.followers else 2
        for seen in newcomers(self.spotter, [*shots[start:], *shots[:start]], first, [f.fit.pose.joints for f in sure]):
            fits = [self._fresh(side, seen) for side in SIDES]
            odds = [self._prior(fit.side) + seen.side_odds(fit.side) / 2 - _ODDS_A_COST * fit.cost for fit in fits]
            fit = fits[int(np.argmax(odds))]
            old = next((f for f in self._known if f.fit.side == fit.side and _same(f.fit, fit)), None)
            if old in self.followers and self._support(old) >= len(seen.sightings):
                continue
            if SIZES[0] < fit.pose.size < SIZES[1]:
                follower = old or Follower(fit, time, lead=min(abs(odds[0] - odds[1]), _SETTLED_SIDE))
                follower.advance(fit, None, time)
                follower.earlier = None
                self._admit(follower, seen.sightings)

    def _fresh(self, side: str, seen: Consensus) -> Fit:
        performer = self.performers[side]
        return fit_sighted(
            VIEWS_AUTO, Member(side, performer.model), seen, 0.0, seen.measured and not performer.measured
        )[0]

    def _prior(self, side: str) -> float:
        taken = any(follower.fit.side == side and follower.confirmed for follower in self.followers)
        return _ASKED * ((side in self.sides) - taken / 2) + _RIGHT * (side == "right")

    def _admit(self, follower: Follower, sightings: Sequence[Sighting]) -> None:
        """Of two that are of one side or on one hand, the one that more cameras see stays, or else the older."""
        rivals = [other for other in self._clashes(follower) if other is not follower]
        if all(self._support(o) < len(sightings) or o.trust < follower.trust - 1 for o in rivals):
            self.followers = [*(o for o in self.followers if o not in rivals and o is not follower), follower]
            self._known += [follower] * (follower not in self._known)
            self.sightings[follower.fit.side] = sightings

    def _support(self, follower: Follower) -> float:
        """The cameras that sighted it. One that is followed without landmarks does not give way to them."""
        return len(self.sightings[follower.fit.side]) or np.inf

    def _clashes(self, follower: Follower) -> list[Follower]:
        def one_hand(other: Fit) -> bool:
            return bool(np.linalg.norm(other.pose.joints - follower.fit.pose.joints, axis=1).mean() < ONE_HAND)

        return [other for other in self.followers if other.fit.side == follower.fit.side or one_hand(other.fit)]

    def _finish(self, aided: Sequence[Shot], plain: Sequence[Shot]) -> None:
        """All the bodies together, with the depth, and with the outlines in the pictures that have no landmarks."""
        members = [Member(f.fit.side, f.fit.pose, f.earlier) for f in self.followers] + self.props
        windows, depths = windows_around(plain, members, self.looks), depth_views(aided, members)
        moment = Moment(members, _USUAL_STEP, self.sightings, depths, windows, self.looks)
        new = bool(windows) and any(follower.earlier is None for follower in self.followers)
        scene = introduced(self.method, moment) if new else finished(VIEWS_AUTO, moment)
        for follower, pose in zip(self.followers, scene, strict=False):
            side, performer = follower.fit.side, self.performers[follower.fit.side]
            if not (sightings := self.sightings[side]):
                continue
            follower.fit = fit = judged(side, pose, sightings, follower.fit.cost)
            if new and follower.earlier is None:
                performer.adopt(pose)
            elif follower.confirmed and (len(sightings) > 1 or depths[side]) and performer.unsettled:
                performer.measure(fit, VIEWS_AUTO.made(replace(moment, members=[Member(side, pose)], windows=())))


def _other(side: str) -> str:
    return SIDES[1 - SIDES.index(side)]


def _same(old: Fit, new: Fit) -> bool:
    return bool(np.linalg.norm(old.centre - new.centre) < 5 * ONE_HAND)
