"""Fitting the hands again in frames that were already tracked, and following them outward into those that were not."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from handtake.footage.clip import Clip, Frame
from handtake.model.pose import Pose
from handtake.progress import Progress
from handtake.tracking.company import is_before, shared
from handtake.tracking.fitting import fit_view
from handtake.tracking.follower import LONGEST_HIDDEN, PAR
from handtake.tracking.method import Method
from handtake.tracking.performer import Performer
from handtake.tracking.props.path import PropPath
from handtake.tracking.starts import continued
from handtake.tracking.stranded import rescued
from handtake.tracking.together import follow_together, in_company
from handtake.tracking.trail import Candidate, Trail
from handtake.tracking.view import Eyes, Fit, Member, View

_SETTLED = 0.8  # a confidence that a second sweep would not better
_PATIENCE = 1.0  # confidence below par, summed, after which a hand is followed no further into new frames
_RESCUE_EVERY = 4  # frames, until one is rescued. It is slow, and a finger that is stranded stays so
_WRONG_SIDE = -6.0  # log odds


@dataclass(frozen=True, eq=False)
class Revisit:
    """It changes the `trails` and the `props` as it goes."""

    clip: Clip
    frames: Sequence[int]  # the clip's frame for each row
    method: Method
    eyes: Eyes
    performers: Mapping[str, Performer]
    trails: dict[str, Trail]
    props: Sequence[PropPath]
    _since_rescue: Counter[str] = field(default_factory=Counter)  # frames, for each hand

    def members(self, row: int) -> list[Member]:
        hands = [Member(side, self._pose(side, trail[row][0])) for side, trail in self.trails.items() if trail[row]]
        return hands + [member for path in self.props if (member := path.member(row))]

    def view(self, row: int, side: str, near: Pose) -> View | None:
        """Without the pixels of the other bodies."""
        frame, group = self.clip.frame(self.frames[row]), in_company(self.members(row))
        view = self._view(frame, side, near) if frame else None
        if frame and view and any(member.name == side for member in group):
            return shared(view, frame, near, [member for member in group if member.name != side])
        return view

    def backward_and_forward(self, progress: Progress) -> None:
        """Afterwards, every candidate has the performer's shape."""
        rows = range(len(self.frames))
        for sweep, order in enumerate((rows[::-1], rows)):
            neighbours: dict[str, Candidate] = {}
            patience = dict.fromkeys(self.trails, _PATIENCE)
            for done, row in enumerate(order):
                progress("Going over the take again", sweep * len(rows) + done, 2 * len(rows))
                beside = order[done - 1]
                elapsed = float(abs(self.clip.times[self.frames[row]] - self.clip.times[self.frames[beside]]))
                fresh = self._fit(row, beside if done else -1, neighbours, elapsed, again=bool(sweep))
                neighbours = {}
                for side, trail in self.trails.items():
                    old, found = trail[row], fresh.get(side, trail[row])
                    if side in fresh:
                        trail[row] = found + (old if sweep else [])
                    if found:
                        change = -elapsed / LONGEST_HIDDEN if found[0].hidden else found[0].confidence - PAR
                        patience[side] = _PATIENCE if old else min(patience[side] + change, _PATIENCE)
                        if patience[side] > 0:
                            neighbours[side] = found[0]

    def _fit(
        self, row: int, beside: int, neighbours: Mapping[str, Candidate], elapsed: float, again: bool
    ) -> dict[str, list[Candidate]]:
        """The new candidates of each hand that needs any."""
        owns = {side: self._pose(side, trail[row][0]) for side, trail in self.trails.items() if trail[row]}
        before = {side: self._pose(side, neighbour) for side, neighbour in neighbours.items()}
        known = {side: self.trails[side][row][0] for side in owns} | dict(neighbours)
        hands = [
            Member(side, pose, before.get(side), confidence=known[side].confidence)
            for side, pose in (owns | before).items()
        ]
        group = in_company(hands + [member for path in self.props if (member := path.member(row, beside))])
        settled = {side for side in owns if again and self.trails[side][row][0].confidence > _SETTLED}
        alone = [hand.name for hand in hands if hand not in group and hand.name not in settled]
        frame = self.clip.frame(self.frames[row]) if alone or group else None
        if frame is None:
            return {side: [] for side in alone}
        fresh = {side: self._alone(frame, side, owns.get(side), before.get(side), elapsed) for side in alone}
        if group:
            group, found = follow_together(self.method, self.eyes, frame, group, elapsed, self.performers, owns)
            for side, (view, fit) in found.items():
                clear = all(other.prop is None and is_before(fit.pose, other.pose) for other in view.others)
                for better in self._rescued(view, fit, before.get(side)) if clear else ():
                    found[side] = view, replace(better, paired=fit.paired)
            fresh |= {
                side: [Candidate.of(fit)] * (fit.hidden or fit.misfit < self.method.lost)
                for side, (_, fit) in found.items()
            }
            for path, member in ((path, member) for path in self.props for member in group if member.prop is path.prop):
                path.put(row, member)
        return fresh

    def _alone(
        self, frame: Frame, side: str, own: Pose | None, previous: Pose | None, elapsed: float
    ) -> list[Candidate]:
        near = own or previous
        view = self._view(frame, side, near) if near else None
        if view is None or (not (own or view.sighting) and view.guess and view.guess.side_odds < _WRONG_SIDE):
            return []
        if own:
            view = replace(view, starts=[*(continued(previous, view.guess) if previous else []), own, view.starts[0]])
        fits = fit_view(self.method, view, previous, elapsed)
        fits = [*self._rescued(view, fits[0], previous), *fits] if fits else []
        return [Candidate.of(fit) for fit in fits] if fits and fits[0].misfit < self.method.lost else []

    def _rescued(self, view: View, fit: Fit, previous: Pose | None) -> list[Fit]:
        due = self._since_rescue[view.side] % _RESCUE_EVERY == 0
        better = rescued(self.method, view, fit, previous) if due else []
        self._since_rescue[view.side] = 0 if better else self._since_rescue[view.side] + 1
        return better

    def _view(self, frame: Frame, side: str, near: Pose) -> View | None:
        view = self.eyes.follow(frame, side, near)
        return view and self.performers[side].cleaned(view, frame)

    def _pose(self, side: str, candidate: Candidate) -> Pose:
        return candidate.pose(self.performers[side].model)
