"""The whole-take pass for several cameras: measure each hand, go over the clip both ways, choose a path, smooth it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from handtake.footage.clip import Clip, Shot
from handtake.model.body import POSITION
from handtake.model.hand import hand_length
from handtake.model.pose import Pose
from handtake.observe.sighting import Sighting
from handtake.progress import Progress
from handtake.take.motion import Motion, stretches
from handtake.take.smoothing import bridged, smoothed, steady
from handtake.tracking.path import best_path
from handtake.tracking.personal import best_rows, common_shape
from handtake.tracking.record import Record
from handtake.tracking.trail import Candidate, Trail, motion_of
from handtake.tracking.view import Member
from handtake.tracking.views.fitting import depth_views, finished, fit_sighted, judged
from handtake.tracking.views.loop import ViewLoop
from handtake.tracking.views.method import Moment
from handtake.tracking.views.sighting import sighted
from handtake.tracking.views.voting import Consensus, triangulated
from handtake.tracking.whole import believed

_FIRMNESS = 1.5  # landmarks shake more than a fit to depth does
_GUESSED, _MEASURED, _LUNGE = 0.012, 0.0002, 8.0  # the noise of a distance in metres, and metres a second squared


@dataclass(frozen=True, eq=False)
class Again:
    """It changes the `trails` and the `sightings` as it goes."""

    clip: Clip
    frames: Sequence[int]  # the clip's frame for each row
    loop: ViewLoop
    trails: dict[str, Trail]
    sightings: Sequence[dict[str, Sequence[Sighting]]]

    def measure(self, side: str) -> None:
        """On frames that show its size, if there are any. If not, it keeps the length of its model."""
        trail, performer, poses, terms = self.trails[side], self.loop.performers[side], [], []
        sized = [found if found and _measured(self.sightings[row][side]) else [] for row, found in enumerate(trail)]
        for row in best_rows(sized if any(sized) else trail):
            hand, shots = Member(side, self._pose(side, trail[row][0])), self._depth_shots(row)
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
            before: dict[str, Pose] = {}
            for done, row in enumerate(order):
                progress("Going over the take again", sweep * len(rows) + done, 2 * len(rows))
                elapsed = float(abs(self.clip.times[self.frames[row]] - self.clip.times[self.frames[order[done - 1]]]))
                before = self._fit(row, before, elapsed, keep=bool(sweep))

    def _fit(self, row: int, before: Mapping[str, Pose], elapsed: float, keep: bool) -> dict[str, Pose]:
        method, sightings = self.loop.method, self.sightings[row]
        poses = {side: self._pose(side, trail[row][0]) for side, trail in self.trails.items() if trail[row]}
        seen = {side: _consensus(sightings[side], pose) for side, pose in poses.items()}
        if missing := before.keys() - poses.keys():
            found = sighted(self.loop.spotter, self.clip.shots(self.frames[row]), {**before, **poses}, True, missing)
            seen |= found
            sightings |= {side: consensus.sightings for side, consensus in found.items()}
        fits = {
            side: fit_sighted(
                method, Member(side, poses.get(side) or before[side], before.get(side)), consensus, elapsed
            )
            for side, consensus in seen.items()
        }
        if not fits:
            return {}
        members, shots = [Member(side, fits[side][0].pose, before.get(side)) for side in fits], self._depth_shots(row)
        moment = Moment(members, elapsed, sightings, depth_views(shots, members))
        for side, pose in zip(fits, finished(method, moment), strict=False):
            own = (
                fits[side] if pose is fits[side][0].pose else [judged(side, pose, sightings[side], fits[side][0].cost)]
            )
            self.trails[side][row] = [Candidate.of(fit) for fit in own] + (self.trails[side][row] if keep else [])
        return {side: self._pose(side, self.trails[side][row][0]) for side in fits}

    def _depth_shots(self, row: int) -> list[Shot]:
        return self.clip.shots(self.frames[row]) if self.clip.has_depth else []

    def _pose(self, side: str, candidate: Candidate) -> Pose:
        return candidate.pose(self.loop.performers[side].model)


def whole_take(
    clip: Clip, record: Record, loop: ViewLoop, sightings: Sequence[dict[str, Sequence[Sighting]]], progress: Progress
) -> dict[str, Motion]:
    times, motions = np.array(record.times), {}
    trails = {side: trail for side in loop.performers if any(trail := record.hindsight(side))}
    again = Again(clip, record.frames, loop, trails, sightings)
    for side in trails:
        progress(f"Measuring the {side} hand", 0, 1)
        again.measure(side)
    again.backward_and_forward(progress)
    for side in loop.sides:
        if any(trail := believed(trails.get(side, []))):
            motion = motion_of(best_path(trail, times), loop.performers[side].model)
            motion = _at_a_steady_distance(motion, [row.get(side, ()) for row in sightings], times)
            motion = bridged(motion.moved(clip.cameras_at(record.frames)), times)
            motions[side] = smoothed(motion, times, progress, _FIRMNESS)
    return motions


def _at_a_steady_distance(motion: Motion, sightings: Sequence[Sequence[Sighting]], times: np.ndarray) -> Motion:
    """Where one colour camera alone sees the hand, it slides along that line of sight to where its neighbours are."""
    parameters = motion.parameters.copy()
    for run in stretches(motion.present):
        guessed = np.array([not _measured(own) for own in sightings[run]])
        centres = motion.joints[run].mean(1)
        rays = centres - [own[0].origin for own in sightings[run]]
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        moves = steady(centres, times[run], np.where(guessed, _GUESSED, _MEASURED), _LUNGE) - centres
        parameters[run, POSITION] += guessed[:, None] * rays * (moves * rays).sum(1, keepdims=True)
    return replace(motion, parameters=parameters)


def _measured(sightings: Sequence[Sighting]) -> bool:
    return len(sightings) > 1 or sightings[0].distance is not None


def _consensus(sightings: Sequence[Sighting], pose: Pose) -> Consensus:
    return Consensus(sightings, triangulated(sightings) if len(sightings) > 1 else sightings[0].lifted(pose.size), 0.0)
