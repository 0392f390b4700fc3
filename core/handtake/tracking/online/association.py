"""Giving detections to tracks: resuming one that was lost, starting one, and keeping one track to a hand and a side."""

from collections.abc import Callable, Sequence

import numpy as np

from handtake.model.anatomy import SIDES
from handtake.tracking.config.methods import MotionSettings
from handtake.tracking.config.online import ASSOCIATION, HANDEDNESS
from handtake.tracking.config.rules import RULES
from handtake.tracking.online.track import Track
from handtake.tracking.state import HandFit, HandObservation, Hypothesis


class Association:
    def __init__(self, sides: Sequence[str]) -> None:
        """`sides` are those that were asked for."""
        self.sides = sides
        self.tracks: list[Track] = []  # in this frame: at most one of each side. Not all are confirmed yet
        self._latest: dict[str, Track] = {}  # the last confirmed one of each side
        self._seen = dict.fromkeys(SIDES, 0.0)  # summed confidence

    def keep(self, tracks: Sequence[Track]) -> None:
        """Of those that conflict, the one with the higher score."""
        self.tracks = []
        for track in sorted(tracks, key=lambda track: -track.score):
            if not self._conflicts(track):
                self.tracks.append(track)

    def assign(
        self,
        observations: Sequence[HandObservation],
        fit_new: Callable[[HandObservation], HandFit | None],
        time: float,
        motion: MotionSettings,
    ) -> Track | None:
        """One detected hand, observed as each side that it may be. Returns the track that now has it, if any."""
        recent = {side: track for side, track in self._latest.items() if _is_recent(track, side, time)}
        fits = _fits(observations, fit_new, recent, time)
        for fit in fits:  # a hand that is found where one was a moment ago is that hand, whatever side it looks like
            if (old := recent.get(fit.side)) and _in_gate(old, fit, time):
                if old in self.tracks and (fit.views, old.fit.cost - motion.resume_cost) <= (old.fit.views, fit.cost):
                    return None
                old.score = max(old.score, 0.0)
                old.update(
                    fit, next((other_side_fit for other_side_fit in fits if other_side_fit is not fit), None), time
                )
                old.earlier = None
                return self._admit(old)
        if not fits:
            return None
        other_side_fit = fits[1] if len(fits) > 1 else None
        track = Track(fits[0], time, self._first_logit(fits[0], other_side_fit))
        track.update(fits[0], other_side_fit, time)
        if track.score > 0 and all(_outdoes(track, old) for old in self._conflicts(track)):
            return self._admit(track)
        return None

    def end_frame(self) -> None:
        for track in self.tracks:
            if track.confirmed:
                self._seen[track.side] += track.fit.confidence
                self._latest[track.side] = track

    def _admit(self, track: Track) -> Track:
        conflicts = self._conflicts(track)
        self.tracks = [*(other for other in self.tracks if other not in conflicts), track]
        return track

    def _first_logit(self, fit: HandFit, other_side_fit: HandFit | None) -> float:
        """With no detector there will be no later evidence to overrule a prior, so there is none."""
        if fit.objectness is None:
            return 0.0
        taken = {track.side for track in self.tracks if track.strong and track.fit.views >= fit.views}
        favour = dict.fromkeys(SIDES, 0.0)
        for side in favour.keys() - taken:
            favour[side] = (side in self.sides) + min(self._seen[side] / HANDEDNESS.familiar_confidence, 1)
        logit = HANDEDNESS.prior_logit * (2 * favour[fit.side] - sum(favour.values()))
        if other_side_fit:
            logit += fit.side_score - other_side_fit.side_score
        return min(max(logit, -HANDEDNESS.settled_logit), HANDEDNESS.settled_logit)

    def _conflicts(self, track: Track) -> list[Track]:
        """The tracks that are of the same side, or on the same hand."""
        return [other for other in self.tracks if other.side == track.side or _on_one_hand(other.fit, track.fit)]


def _on_one_hand(first: HandFit, second: HandFit) -> bool:
    return Hypothesis.of(first).is_same_hand(Hypothesis.of(second))


def _is_recent(track: Track, side: str, time: float) -> bool:
    return track.side == side and time - track.time < ASSOCIATION.memory_s


def _fits(
    observations: Sequence[HandObservation],
    fit_new: Callable[[HandObservation], HandFit | None],
    recent: dict[str, Track],
    time: float,
) -> list[HandFit]:
    """A fit of each. A lone hand that is back is not tried as the other side, once its own is settled."""
    fits = {}
    for observation in sorted(observations, key=lambda observation: observation.side not in recent):
        if fit := fit_new(observation):
            old = recent.get(fit.side) if len(recent) == 1 and RULES.keep_side_of_lone_hand else None
            if old and old.handedness_logit > HANDEDNESS.settled_logit and _in_gate(old, fit, time):
                return [fit]
            fits[fit.side] = fit
    return [fits[side] for side in SIDES if side in fits]


def _in_gate(old: Track, fit: HandFit, time: float) -> bool:
    gate = ASSOCIATION.gate_m if old.fit.observation.is_metric else ASSOCIATION.unplaced_gate_m
    return bool(np.linalg.norm(old.fit.centre - fit.centre) <= gate + ASSOCIATION.max_speed_m_per_s * (time - old.time))


def _outdoes(new: Track, old: Track) -> bool:
    better = new.fit.confidence > old.fit.confidence + ASSOCIATION.replace_confidence or new.fit.views > old.fit.views
    if old.confirmed:
        return new.strong and (better or not old.strong)
    return better or new.strong
