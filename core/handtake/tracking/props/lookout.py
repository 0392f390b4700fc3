"""Props in depth, in a pass that knows only the past: looking for each until it is found, and then following it."""

from collections.abc import Mapping, Sequence

import numpy as np

from handtake.footage.clip import Frame
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.tracking.props.choosing import Click, free_findings, score, tips_of
from handtake.tracking.props.fitting import PropTerms, prop_terms
from handtake.tracking.props.follower import PropFollower
from handtake.tracking.props.roll import Roll
from handtake.tracking.view import Member

_SEARCH_EVERY, _DOUBT_EVERY = 0.3, 1.0  # seconds: while it has not been found, and while no hand has gone for it


class Lookout:
    def __init__(self, props: Sequence[Prop], clicks: Mapping[str, Click], terms: PropTerms = prop_terms) -> None:
        self._roll, self._terms = Roll(props, clicks, _SEARCH_EVERY, _DOUBT_EVERY), terms
        self.followers: dict[str, PropFollower] = {}

    def step(self, frame: Frame, hands: Mapping[str, Pose]) -> list[Member]:
        roll = self._roll
        for name, follower in self.followers.items():
            roll.mark(follower.prop, follower.step(frame, hands, roll.present(but=name)), hands)
        for prop in (prop for prop in roll.props if roll.begins_search(prop.name, frame.index, frame.time)):
            name, click = prop.name, roll.clicks.get(prop.name)
            findings = free_findings(frame, prop, hands, roll.present(but=name), click, hasty=True)
            scores = [np.inf if click else score(finding, tips_of(hands)) for finding in findings]
            if scores and roll.adopts(name, max(scores)):
                self.followers[name] = PropFollower(findings[int(np.argmax(scores))], frame.time, hands, self._terms)
                roll.mark(prop, self.followers[name].step(frame, hands), hands)
        return roll.present()
