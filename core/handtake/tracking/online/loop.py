"""The frame loop: follow the props and the hands that are known, give up those that are lost, and look for new ones."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf

from handtake.model.pose import Pose
from handtake.tracking.config.online import ASSOCIATION, HANDEDNESS
from handtake.tracking.objects.tracker import ObjectTracker
from handtake.tracking.online.association import Association
from handtake.tracking.online.frame_fit import FrameFitter, FrameState
from handtake.tracking.online.track import Track
from handtake.tracking.state import BodyState, Frameset


class FrameLoop:
    def __init__(self, fitter: FrameFitter, sides: Sequence[str], objects: ObjectTracker) -> None:
        self.fitter = fitter
        self.association = Association(sides)
        self.objects = objects
        self._missed: list[Track] = []  # lost a moment ago
        self._previous: Frameset | None = None
        self._searched = -inf
        self._last_metric = -inf  # when there was last no hand whose distance is an estimate

    @property
    def hands(self) -> dict[str, Pose]:
        """Those that are confirmed."""
        return {track.side: track.fit.pose for track in self.association.tracks if track.confirmed}

    def step(self, frameset: Frameset, upcoming: Frameset | None = None) -> tuple[list[Track], Sequence[BodyState]]:
        """The tracks and the props in this frame."""
        if not frameset.shots:
            return [], []
        tracks = self.association.tracks
        self.fitter.modality.begin(frameset, {track.side: track.fit.pose for track in tracks}, upcoming)
        state = FrameState(frameset, self.objects.step(frameset, self.hands), self._previous)
        candidates = tracks + self._retried(frameset.time)
        self._follow(state, candidates)
        self._search(state)
        self.association.end_frame()
        self._missed = [track for track in candidates if track not in self.association.tracks]
        self._previous = frameset
        return self.association.tracks, state.objects

    def _retried(self, time: float) -> list[Track]:
        """One for each side that has no track."""
        retried = {track.side: track for track in self._missed if time - track.time < self.fitter.method.motion.retry_s}
        retried = {side: track for side, track in retried.items() if track.alive}
        for track in self.association.tracks:
            retried.pop(track.side, None)
        for track in retried.values():
            track.earlier = None
        return list(retried.values())

    def _follow(self, state: FrameState, tracks: Sequence[Track]) -> None:
        hands = {track: self._predicted(track, state.frameset.time) for track in tracks}
        group = self.fitter.interacting([*(hands[track] for track in tracks if track.confirmed), *state.objects])
        self.fitter.follow(state, [hand for hand in hands.values() if hand not in group], group)
        self.objects.update(state.objects, group, state.fits)
        self.association.keep([track for track in tracks if self._update(state, track)])

    def _predicted(self, track: Track, time: float) -> BodyState:
        previous = self.fitter.performers[track.side].shaped(track.fit.pose)
        return self.fitter.predicted(track.side, previous, track.earlier, time - track.time, track.fit.confidence)

    def _update(self, state: FrameState, track: Track) -> bool:
        """False if it is lost."""
        fit = next(iter(state.fits[track.side]), None)
        if fit is None or not self.fitter.accepts(fit):
            return False
        if fit.hidden:
            return track.coast(fit, state.frameset.time)
        other_side_fit = None
        if track.handedness_logit < HANDEDNESS.settled_logit and not fit.paired:
            other_side_fit = self.fitter.fit_other_side(state, fit, track.other_side_fit)
        alive = track.update(fit, other_side_fit, state.frameset.time)
        if other_side_fit and fit.by_regions:
            self.fitter.performers[track.side].adopt(track.fit.pose)
        elif track.confirmed and track.fit is fit and not fit.paired:
            self.fitter.learn(state, fit)
        return alive

    def _search(self, state: FrameState) -> None:
        """A hand that only one of several cameras has is looked for again too, since its distance is an estimate."""
        time = state.frameset.time
        strong = [track for track in self.association.tracks if track.strong]
        views = min(len(state.frameset.shots), 2)
        localized = {track.side: track.fit.pose for track in strong if track.fit.views >= views}
        if views < 2 or all(track.fit.observation.is_metric or self._is_measured(track) for track in strong):
            self._last_metric = time
        hurried = 0 < time - self._last_metric < ASSOCIATION.hurry_s
        interval = ASSOCIATION.hurried_interval_s if hurried else self.fitter.method.motion.search_interval_s
        due = time - self._searched > interval
        if strong and (not due or localized.keys() >= set(self.association.sides)):
            return
        self._searched = time
        fit_new = partial(self.fitter.fit_new, state)
        new = [
            self.association.assign(observations, fit_new, time, self.fitter.method.motion)
            for observations in self.fitter.detect(state, list(localized.values()))
        ]
        if any(new) and not self.fitter.method.led_by_depth:
            self._refine(state, [track for track in self.association.tracks if track in new])

    def _is_measured(self, track: Track) -> bool:
        return self.fitter.performers[track.side].measured

    def _refine(self, state: FrameState, new: Sequence[Track]) -> None:
        """Among the other hands. Regions will follow a lone hand as both sides, until they can tell which it is."""
        tracks = self.association.tracks
        hands = [BodyState(track.side, track.fit.pose, None if track in new else track.fit.pose) for track in tracks]
        state.fits = {track.side: [track.fit] for track in tracks}
        self.fitter.refine(state, hands, [track.side for track in new])
        for track in new:
            track.fit = state.fits[track.side][0]
        other_side_fit = tracks[0].other_side_fit if len(tracks) == 1 else None
        unsure = tracks[0].handedness_logit < HANDEDNESS.settled_logit
        if other_side_fit and unsure and self.fitter.region_shots(state.frameset):
            other = replace(state, fits={other_side_fit.side: [other_side_fit]})
            self.fitter.refine(other, [BodyState(other_side_fit.side, other_side_fit.pose)], [other_side_fit.side])
            tracks[0].other_side_fit = other.fits[other_side_fit.side][0]
