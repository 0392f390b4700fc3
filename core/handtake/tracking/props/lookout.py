"""Props in a pass that knows only the past: looking for each until it is found, and then following it."""

from collections.abc import Mapping, Sequence

import numpy as np

from handtake.footage.clip import Frame
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.tracking.props.choosing import GOOD, Click, free_findings, score, tips_of
from handtake.tracking.props.fitting import PropTerms, prop_terms
from handtake.tracking.props.follower import PropFollower, reaches
from handtake.tracking.view import Member

_SEARCH_EVERY, _DOUBT_EVERY = 0.3, 1.0  # seconds: while it has not been found, and while no hand has gone for it
_BETTER = 0.1  # the score by which another thing must beat the one that is followed


class Lookout:
    def __init__(self, props: Sequence[Prop], clicks: Mapping[str, Click], terms: PropTerms = prop_terms) -> None:
        """A prop with a click is not looked for before that frame."""
        self.props, self.clicks, self.terms = props, clicks, terms
        self.followers: dict[str, PropFollower] = {}
        self._members: dict[str, Member | None] = {}
        self._scores: dict[str, float] = {}  # infinite once there is no doubt which thing it is
        self._searched = dict.fromkeys((prop.name for prop in props), -np.inf)

    def step(self, frame: Frame, hands: Mapping[str, Pose]) -> list[Member]:
        members = self._members
        for name, follower in self.followers.items():
            members[name] = follower.step(frame, hands, [m for n, m in members.items() if m and n != name])
        for prop in self.props:
            name, member = prop.name, members.get(prop.name)
            if (
                member
                and self._scores[name] < np.inf
                and any(reaches(hand, prop, member.pose) for hand in hands.values())
            ):
                self._scores[name] = np.inf
            if self._is_due(name, frame):
                self._searched[name], click = frame.time, self.clicks.get(name)
                others = [other for other in members.values() if other and other is not member]
                findings = free_findings(
                    frame, prop, hands, others, click if click and click.frame == frame.index else None, hasty=True
                )
                scores = [np.inf if click else score(finding, tips_of(hands)) for finding in findings]
                if scores and max(scores) > (self._scores[name] + _BETTER if member else GOOD):
                    self.followers[name] = PropFollower(findings[int(np.argmax(scores))], frame.time, hands, self.terms)
                    self._scores[name], members[name] = max(scores), self.followers[name].step(frame, hands)
        return [member for member in members.values() if member]

    def _is_due(self, name: str, frame: Frame) -> bool:
        if name in self.clicks:
            return frame.index == self.clicks[name].frame
        wait = _DOUBT_EVERY if name in self.followers else _SEARCH_EVERY
        return self._scores.get(name, 0.0) < np.inf and frame.time - self._searched[name] > wait
