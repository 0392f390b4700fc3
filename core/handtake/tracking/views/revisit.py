"""Fitting the hands again in frames that were already tracked, and following them outward into those that were not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from handtake.footage.clip import Clip, Shot
from handtake.model.hand import hand_length
from handtake.model.pose import Pose
from handtake.observe.sighting import Sighting
from handtake.progress import Progress
from handtake.terms.speed import onward
from handtake.tracking.personal import best_rows, common_shape
from handtake.tracking.props.path import PropPath
from handtake.tracking.trail import Candidate, Trail
from handtake.tracking.view import Fit, Member
from handtake.tracking.views.fitting import depth_views, finished, fit_sighted, judged
from handtake.tracking.views.loop import ONWARD, ViewLoop
from handtake.tracking.views.method import Moment
from handtake.tracking.views.plain import POOR, followed, windows_around
from handtake.tracking.views.sighting import sighted
from handtake.tracking.views.voting import Consensus, is_measured, triangulated


@dataclass(frozen=True, eq=False)
class ViewRevisit:
    """It changes the `trails` and the `sightings` as it goes."""

    clip: Clip
    frames: Sequence[int]  # the clip's frame for each row
    loop: ViewLoop
    trails: dict[str, Trail]
    sightings: Sequence[dict[str, Sequence[Sighting]]]
    props: list[PropPath] = field(default_factory=list)

    def company(self, row: int) -> tuple[dict[str, Pose], list[Member]]:
        hands = {
            side: trail[row][0].pose(self.loop.performers[side].model)
            for side, trail in self.trails.items()
            if trail[row]
        }
        return hands, [member for path in self.props if (member := path.member(row))]

    def measure(self, side: str) -> None:
        """On frames that show its size, if there are any. If not, it keeps the length of its model."""
        performer, poses, terms = self.loop.performers[side], [], []
        seen = [found if self.sightings[row].get(side) else [] for row, found in enumerate(self.trails[side])]
        sized = [found if found and is_measured(self.sightings[row][side]) else [] for row, found in enumerate(seen)]
        if 2 * sum(map(bool, seen)) <= sum(map(bool, self.trails[side])):  # it was measured by its outline
            return
        for row in best_rows(sized if any(sized) else seen):
            hand, shots = Member(side, self.company(row)[0][side]), self._depth_shots(row)
            poses.append(hand.pose)
            terms.append(self.loop.method.made(Moment([hand], 0.0, self.sightings[row], depth_views(shots, [hand]))))
        model = common_shape(performer.model, poses, terms)
        if not any(sized):
            x, usual = model.x.copy(), hand_length(Pose(model.body, model.body.rest()))
            x[model.body.size] += np.log(usual / hand_length(model))
            model = Pose(model.body, x)
        performer.model = model

    def backward_and_forward(self, progress: Progress) -> None:
        rows = range(len(self.frames))
        for sweep, order in enumerate((rows[::-1], rows)):
            for done, row in enumerate(order):
                progress("Going over the take again", sweep * len(rows) + done, 2 * len(rows))
                self._fit(row, order[max(done - 2, 0) : done][::-1], keep=bool(sweep))

    def _fit(self, row: int, behind: range, keep: bool) -> None:
        """`behind` are the rows that it came by, the nearest first."""
        method, sightings, (poses, props) = self.loop.method, self.sightings[row], self.company(row)
        before = self.company(behind[0])[0] if behind else {}
        elapsed = float(
            abs(self.clip.times[self.frames[row]] - self.clip.times[self.frames[behind[0] if behind else row]])
        )
        seen = {
            side: _consensus(sightings[side], pose)
            for side, pose in poses.items()
            if sightings.get(side) and method.sighted
        }
        if missing := before.keys() - poses.keys():
            aided, plain = self.loop.split(self.clip.shots(self.frames[row]))
            seen |= (found := sighted(self.loop.spotter, aided, before | poses, True, missing))
            sightings |= {side: consensus.sightings for side, consensus in found.items()}
            if plain and (missing := missing - found.keys()) and not keep:
                self._follow_plainly(row, behind, plain, {side: before[side] for side in missing}, elapsed)
        fits = {s: fit_sighted(method, Member(s, (before | poses)[s], before.get(s)), seen[s], elapsed) for s in seen}
        if fits:
            members = [*(Member(side, fits[side][0].pose, before.get(side)) for side in fits), *props]
            moment = Moment(members, elapsed, sightings, depth_views(self._depth_shots(row), members))
            for (side, own), pose in zip(fits.items(), finished(method, moment), strict=False):
                self._put(row, own if pose is own[0].pose else [judged(side, pose, sightings[side], own[0].cost)], keep)

    def _follow_plainly(
        self, row: int, behind: range, shots: list[Shot], before: Mapping[str, Pose], elapsed: float
    ) -> None:
        earlier, (poses, props), looks = self.company(behind[-1])[0], self.company(row), self.loop.looks
        members = [Member(side, onward(pose, earlier.get(side, pose), ONWARD), pose) for side, pose in before.items()]
        members += [
            *(Member(side, pose, self.company(behind[0])[0].get(side, pose)) for side, pose in poses.items()),
            *props,
        ]
        windows = windows_around(shots, members, looks, self.clip.shots(self.frames[behind[0]]))
        for fit in followed(self.loop.method, Moment(members, elapsed, windows=windows, looks=looks))[: len(before)]:
            if fit.misfit < POOR:
                self.sightings[row][fit.side] = ()
                self._put(row, [fit], keep=False)

    def _put(self, row: int, fits: Sequence[Fit], keep: bool) -> None:
        trail = self.trails[fits[0].side]
        trail[row] = [Candidate.of(fit) for fit in fits] + (trail[row] if keep else [])

    def _depth_shots(self, row: int) -> list[Shot]:
        return self.clip.shots(self.frames[row]) if self.clip.has_depth else []


def _consensus(sightings: Sequence[Sighting], pose: Pose) -> Consensus:
    return Consensus(sightings, triangulated(sightings) if len(sightings) > 1 else sightings[0].lifted(pose.size), 0.0)
