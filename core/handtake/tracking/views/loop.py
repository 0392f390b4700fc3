"""The frame loop for several cameras: follow the hands that are known, and look for new ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handtake.detect.spotter import Spotter
from handtake.footage.clip import Shot
from handtake.model.anatomy import SIDES, other_side
from handtake.model.body import Body
from handtake.model.hand import default_hand
from handtake.model.pose import Pose
from handtake.observe.sighting import Sighting
from handtake.terms.speed import onward
from handtake.tracking.follower import EXPECTED, GIVEN_UP, SETTLED_SIDE, Follower
from handtake.tracking.loop import ONE_HAND, SIZES
from handtake.tracking.performer import Performer
from handtake.tracking.starts import reshaped
from handtake.tracking.view import Fit, Member
from handtake.tracking.views.arrivals import arrival, first_fit
from handtake.tracking.views.auto import VIEWS_AUTO
from handtake.tracking.views.fitting import depth_views, finished, fit_sighted, judged
from handtake.tracking.views.looks import Looks
from handtake.tracking.views.method import Moment, ViewMethod
from handtake.tracking.views.plain import LOST, followed, introduced, windows_around
from handtake.tracking.views.sighting import newcomers, sighted
from handtake.tracking.views.voting import Consensus

ONWARD = 0.7  # of its last step, that a hand is expected to take again
_SEARCH_EVERY, _UNPLACED_EVERY = 0.3, 0.05  # seconds: while a hand is followed, and while its distance is a guess
_HURRIED = 1.5  # seconds for which that lasts
_REMEMBERED = 0.25  # seconds for which a hand that no camera sees is looked for where it was


class ViewLoop:
    def __init__(self, method: ViewMethod, sides: tuple[str, ...], bodies: dict[str, Body] | None = None) -> None:
        """`bodies` are the models of both sides: by default, our own hands."""
        self.method, self.sides, self.spotter, self.looks = method, sides, Spotter(), Looks()
        self.performers = {side: Performer(bodies[side] if bodies else default_hand(side)) for side in SIDES}
        self.followers: list[Follower] = []
        self.sightings: dict[str, Sequence[Sighting]] = {}  # in the last frame. A hand followed by colour has none
        self._known: list[Follower] = []  # the followers, and those that were lost a moment ago
        self._shadows: dict[Follower, Pose] = {}  # a hand as the other side, while colour alone cannot tell which
        self._before: Sequence[Shot] = ()
        self._time, self._searched, self._searches = -np.inf, -np.inf, 0
        self._placed = -np.inf  # when there was last no hand whose distance is a guess

    def split(self, shots: Sequence[Shot]) -> tuple[list[Shot], list[Shot]]:
        """Those in which a hand is followed by its landmarks, and those in which by its colours."""
        aided = [shot for shot in shots if self.method.sighted and self.spotter.follows(shot.frame)]
        return aided, [shot for shot in shots if shot not in aided and shot.frame.color is not None]

    def step(self, shots: Sequence[Shot], time: float, props: Sequence[Member] = ()) -> list[Follower]:
        """The hands at this moment, at most one of each side. Not all are confirmed yet."""
        self._known = [f for f in self._known if time - f.time < _REMEMBERED or f in self.followers]
        expected, (aided, plain) = {f.fit.side: self._expected(f) for f in self._known}, self.split(shots)
        seen = sighted(self.spotter, aided, expected, all(self.performers[side].measured for side in expected))
        self.followers, self.sightings = [], {}
        for follower in [follower for follower in self._known if follower.fit.side in seen]:
            self._advance(follower, seen[follower.fit.side], expected[follower.fit.side], time)
        if unseen := [follower for follower in self._known if plain and follower.time < time]:
            self._follow_plainly(unseen, expected, plain, props, time)
        if len(shots) < 2 or not any(self._is_unplaced(follower.fit.side) for follower in self.followers):
            self._placed = time
        hurried = 0 < time - self._placed < _HURRIED
        if not self.followers or time - self._searched > (_UNPLACED_EVERY if hurried else _SEARCH_EVERY):
            self._search(shots, plain, time)
        self._known = [f for f in self._known if f in self.followers or not self._clashes(f)]
        if any(self.sightings[follower.fit.side] for follower in self.followers):
            self._finish(aided, plain, props, time)
        self._before, self._time = shots, time
        return self.followers

    def _is_unplaced(self, side: str) -> bool:
        """A hand of unknown size that one camera sees may be anywhere on its ray, so the others cannot follow it in."""
        sightings = self.sightings[side]
        return len(sightings) == 1 and sightings[0].distance is None and not self.performers[side].measured

    def _expected(self, follower: Follower) -> Pose:
        pose, performer = follower.fit.pose, self.performers[follower.fit.side]
        if follower.earlier is not None and follower in self.followers:
            pose = onward(pose, follower.earlier, ONWARD)
        return reshaped(pose, performer.model) if performer.measured else pose

    def _advance(self, follower: Follower, seen: Consensus, expected: Pose, time: float) -> None:
        side, elapsed = follower.fit.side, time - follower.time
        resize = seen.measured and not self.performers[side].measured
        fit = fit_sighted(VIEWS_AUTO, Member(side, expected, follower.fit.pose), seen, elapsed, resize)[0]
        turned = follower.lead < SETTLED_SIDE and seen.side_odds(side) < 0
        follower.advance(
            fit, first_fit(other_side(side), seen, self.performers[other_side(side)]) if turned else None, time
        )
        if follower.trust > GIVEN_UP and SIZES[0] < fit.pose.size < SIZES[1]:
            self._admit(follower, seen.sightings)

    def _follow_plainly(
        self, unseen: list[Follower], expected: dict[str, Pose], shots: list[Shot], props: Sequence[Member], time: float
    ) -> None:
        members = [*(Member(f.fit.side, expected[f.fit.side], f.fit.pose) for f in unseen), *props]
        before = self._before if all(follower.time == self._time for follower in unseen) else ()
        moment = Moment(
            members, time - self._time, windows=windows_around(shots, members, self.looks, before), looks=self.looks
        )
        for k, (follower, fit) in enumerate(zip(unseen, followed(self.method, moment), strict=True)):
            shadow, rival = self._shadows.pop(follower, None), None
            if shadow and follower.lead < SETTLED_SIDE and len(unseen) == 1:
                rival = followed(
                    self.method, replace(moment, members=[Member(other_side(fit.side), shadow, shadow), *props])
                )[k]
            if fit.misfit < LOST:
                follower.advance(fit, rival, time)
                if rival:
                    self._shadows[follower] = fit.pose if follower.fit is rival else rival.pose
                    self.performers[follower.fit.side].adopt(follower.fit.pose)
                if follower.trust > GIVEN_UP:
                    self._admit(follower, ())

    def _search(self, shots: Sequence[Shot], plain: Sequence[Shot], time: float) -> None:
        """A hand that only one of several cameras sees is looked for again too, since its distance is a guess."""
        sure = [f for f in self.followers if len(self.sightings[f.fit.side]) != 1 or len(shots) == 1]
        if set(self.sides) <= {follower.fit.side for follower in sure} or not shots:
            return
        start, self._searched, self._searches = self._searches % len(shots), time, self._searches + 1
        first = 1 if sure else len(shots) if self._searches == 1 or self.followers else 2
        for seen in newcomers(self.spotter, [*shots[start:], *shots[:start]], first, [f.fit.pose.joints for f in sure]):
            taken = {follower.fit.side for follower in self.followers if follower.confirmed}
            new = arrival(
                seen, self.performers, {s: EXPECTED * ((s in self.sides) - (s in taken) / 2) for s in SIDES}, plain
            )
            old = next((f for f in self._known if f.fit.side == new.fit.side and _same(f.fit, new.fit)), None)
            no_better = old in self.followers and self._support(old) >= len(seen.sightings)
            if no_better or not SIZES[0] < new.fit.pose.size < SIZES[1]:
                continue
            follower = old or Follower(new.fit, time, lead=min(new.lead, SETTLED_SIDE))
            follower.advance(new.fit, None, time)
            follower.earlier = None
            self._admit(follower, seen.sightings)
            if plain and self.followers == [follower] and follower.lead < SETTLED_SIDE:
                alone = [Member(new.rival.side, new.rival.pose)]
                windows, sightings = windows_around(plain, alone, self.looks), {new.rival.side: seen.sightings}
                self._shadows = {
                    follower: introduced(self.method, Moment(alone, 0, sightings, {}, windows, self.looks))[0]
                }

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

    def _finish(self, aided: Sequence[Shot], plain: Sequence[Shot], props: Sequence[Member], time: float) -> None:
        """All the bodies together, with the depth, and with the outlines in the pictures that have no landmarks."""
        members = [*(Member(f.fit.side, f.fit.pose, f.earlier) for f in self.followers), *props]
        windows, depths = windows_around(plain, members, self.looks), depth_views(aided, members)
        moment = Moment(members, time - self._time, self.sightings, depths, windows, self.looks)
        new = [f.fit.side for f in self.followers if windows and f.earlier is None]
        shaped = [side for side in new if self.performers[side].measured]
        scene = introduced(self.method, moment, shaped) if new else finished(VIEWS_AUTO, moment)
        for follower, pose in zip(self.followers, scene, strict=False):
            side, performer = follower.fit.side, self.performers[follower.fit.side]
            if sightings := self.sightings[side]:
                follower.fit = fit = judged(side, pose, sightings, follower.fit.cost)
                if side in new:
                    performer.adopt(pose)
                elif follower.confirmed and (len(sightings) > 1 or depths[side]) and performer.unsettled:
                    performer.measure(fit, VIEWS_AUTO.made(replace(moment, members=[Member(side, pose)], windows=())))


def _same(old: Fit, new: Fit) -> bool:
    return bool(np.linalg.norm(old.centre - new.centre) < 5 * ONE_HAND)
