"""Which thing each prop is taken to be, in a pass that knows only the past, and when to look for a better one."""

from collections.abc import Mapping, Sequence

import numpy as np

from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.tracking.props.choosing import GOOD, Click
from handtake.tracking.props.follower import reaches
from handtake.tracking.view import Member

_BETTER = 0.1  # the score by which another thing must beat the one that is followed


class Roll:
    def __init__(
        self, props: Sequence[Prop], clicks: Mapping[str, Click], search_every: float, doubt_every: float
    ) -> None:
        """Seconds between searches: while a prop has not been found, and while no hand has gone for it.

        A prop with a click is looked for in that frame alone.
        """
        self.props, self.clicks, self._waits = props, clicks, (search_every, doubt_every)
        self._members: dict[str, Member | None] = {}
        self._scores: dict[str, float] = {}  # infinite once there is no doubt which thing it is
        self._searched = dict.fromkeys((prop.name for prop in props), -np.inf)

    def present(self, but: str | None = None) -> list[Member]:
        return [member for name, member in self._members.items() if member and name != but]

    def mark(self, prop: Prop, member: Member | None, hands: Mapping[str, Pose]) -> None:
        """Where it is now, if anywhere. A hand that goes for it ends the doubt."""
        self._members[prop.name] = member
        if member and self._scores[prop.name] < np.inf and any(reaches(h, prop, member.pose) for h in hands.values()):
            self._scores[prop.name] = np.inf

    def begins_search(self, name: str, index: int, time: float) -> bool:
        if name in self.clicks:
            return index == self.clicks[name].frame
        if self._scores.get(name) == np.inf or time - self._searched[name] <= self._waits[name in self._scores]:
            return False
        self._searched[name] = time
        return True

    def adopts(self, name: str, score: float) -> bool:
        """Whether a thing that was found is now the prop."""
        if better := score > (self._scores[name] + _BETTER if self._members.get(name) else GOOD):
            self._scores[name] = score
        return better
