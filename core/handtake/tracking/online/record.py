"""What the forward pass found, row by row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.take.motion import Motion
from handtake.tracking.objects.path import ObjectPath
from handtake.tracking.online.track import Track
from handtake.tracking.state import BodyState, Frameset, HandFit, Hypothesis, Lattice, motion_of


@dataclass(frozen=True, eq=False, slots=True)
class _Entry:
    hypothesis: Hypothesis
    track: Track
    confirmed: bool  # by that frame


@dataclass(eq=False)
class Record:
    frames: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    paths: dict[str, ObjectPath] = field(default_factory=dict)
    _rows: list[dict[str, _Entry]] = field(default_factory=list)
    _bodies: dict[str, Body] = field(default_factory=dict)

    def add(
        self, frameset: Frameset, tracks: Sequence[Track], objects: Sequence[BodyState], fits: Mapping[str, HandFit]
    ) -> None:
        """`fits` has each track's, or a paper's method's in its place."""
        tracks = [track for track in tracks if track.side in fits]
        for body in objects:
            assert body.prop
            self.paths.setdefault(body.name, ObjectPath(body.prop)).put(len(self.frames), body)
        self._rows.append(
            {track.side: _Entry(Hypothesis.of(fits[track.side]), track, track.confirmed) for track in tracks}
        )
        self._bodies |= {track.side: track.fit.pose.body for track in tracks}
        self.times.append(frameset.time)
        self.frames.append(frameset.index)  # last, so that a frame cut short by Ctrl-C is not counted

    def live_hands(self, sides: Sequence[str]) -> dict[str, Motion]:
        """As they were known at the time, in the first camera's frame."""
        motions = {}
        for side in sides:
            lattice = [[entry.hypothesis] if entry and entry.confirmed else [] for entry in self._entries(side)]
            for (last,) in list(filter(None, lattice))[-1:]:
                motions[side] = motion_of(lattice, Pose(self._bodies[side], last.x))
        return motions

    def lattice(self, side: str) -> Lattice:
        """The fits that turned out to be of a hand, and of this side."""
        return [
            [entry.hypothesis] if entry and entry.track.confirmed and entry.track.final_side == side else []
            for entry in self._entries(side)
        ]

    def handedness_logit(self, side: str) -> float:
        """That the hand is of this side, by the track that is surest of it."""
        tracks = {entry.track for entry in self._entries(side) if entry and entry.track.confirmed}
        return max((2 * track.votes[side] - sum(track.votes.values()) for track in tracks), default=0.0)

    def _entries(self, side: str) -> list[_Entry | None]:
        return [row.get(side) for row in self._rows[: len(self.frames)]]
