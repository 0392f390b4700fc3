"""What a forward pass saw."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.take.motion import Motion
from handtake.tracking.follower import Follower
from handtake.tracking.props.path import PropPath
from handtake.tracking.trail import Candidate, Trail, motion_of
from handtake.tracking.view import Member


@dataclass(frozen=True, eq=False, slots=True)
class _Entry:
    candidate: Candidate
    follower: Follower
    confirmed: bool  # by that frame


@dataclass(eq=False)
class Record:
    frames: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    _rows: list[dict[str, _Entry]] = field(default_factory=list)
    _bodies: dict[str, Body] = field(default_factory=dict)
    _props: dict[str, PropPath] = field(default_factory=dict)

    def add(self, index: int, time: float, followers: Sequence[Follower], props: Sequence[Member] = ()) -> None:
        for member in props:
            assert member.prop is not None
            self._props.setdefault(member.name, PropPath(member.prop)).put(len(self.frames), member)
        self._rows.append({f.fit.side: _Entry(Candidate.of(f.fit), f, f.confirmed) for f in followers})
        self._bodies |= {f.fit.side: f.fit.pose.body for f in followers}
        self.times.append(time)
        self.frames.append(index)  # last, so that a frame cut short by Ctrl-C is not counted

    def live(self, sides: Sequence[str]) -> dict[str, Motion]:
        """The hands and props as they were known at the time."""
        motions = {}
        for side in sides:
            trail = [[entry.candidate] if entry and entry.confirmed else [] for entry in self._entries(side)]
            if any(trail):
                last = next(filter(None, reversed(trail)))[0]
                motions[side] = motion_of(trail, Pose(self._bodies[side], last.x))
        props = {name: path.motion(len(self.frames)) for name, path in self._props.items()}
        return motions | {name: motion for name, motion in props.items() if motion.present.any()}

    def hindsight(self, side: str) -> Trail:
        """The fits that turned out to be of a hand, and of this side."""
        return [
            [entry.candidate] if entry and entry.follower.confirmed and entry.follower.side == side else []
            for entry in self._entries(side)
        ]

    def side_odds(self, side: str) -> float:
        """The log odds that the hand is of this side, from the time that it was followed most surely."""
        followers = {entry.follower for entry in self._entries(side) if entry and entry.follower.confirmed}
        return max((2 * f.votes[side] - sum(f.votes.values()) for f in followers), default=0.0)

    def _entries(self, side: str) -> list[_Entry | None]:
        return [row.get(side) for row in self._rows[: len(self.frames)]]
