"""A paper's method: from frame to frame by its own terms alone, and started by `auto`.

The papers start from a pose set by hand, with a model of the performer. `auto` stands in for that person: it says which
hands there are and what shape they have, and it sets the pose again when the method has gone astray.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handtake.model.pose import Pose
from handtake.tracking.config.online import FOLLOWING
from handtake.tracking.methods.method import Method
from handtake.tracking.modalities.performer import PalettePerformer
from handtake.tracking.modalities.sources import Sources
from handtake.tracking.modalities.starts import reshaped, separation
from handtake.tracking.objects.tracker import ObjectTracker
from handtake.tracking.online.frame_fit import FrameFitter, FrameState
from handtake.tracking.online.hand_fit import fit_hand
from handtake.tracking.online.region_fit import fit_regions, learn_new_hands
from handtake.tracking.state import BodyState, Frameset, HandFit, HandObservation


class Following:
    def __init__(self, method: Method, sources: Sources, objects: ObjectTracker) -> None:
        """`objects` follows the props of a method for depth. One for colour solves for them with the hands."""
        self.method = method
        self.starts: dict[str, list[int]] = defaultdict(list)  # the frames in which `auto` set each body's pose
        self._performers = {side: PalettePerformer(each.model.body) for side, each in sources.performers.items()}
        self._fitter = FrameFitter(method, replace(sources, performers=self._performers))
        self._objects = objects
        self._last: dict[str, BodyState] = {}
        self._previous: Frameset | None = None
        self._steps = 0
        self._started: dict[str, int] = {}  # the step of each body's last start
        self._group: Sequence[BodyState] = ()  # that overlap in this frame's depth

    def step(
        self, frameset: Frameset, guides: Sequence[BodyState], props: Sequence[BodyState]
    ) -> tuple[dict[str, HandFit], Sequence[BodyState]]:
        """The hands and the props in this frame. `guides` and `props` are `auto`'s."""
        self._fitter.modality.begin(frameset, {}, None)
        if self.method.led_by_depth:
            props = self._objects.step(
                frameset, {name: body.pose for name, body in self._last.items() if not body.prop}
            )
        due = {body.name for body in (*guides, *props) if self._may_start(body)}
        guides = [guide for guide in guides if guide.name in self._last or guide.name in due]
        new = {body.name for body in (*guides, *props) if body.name not in self._last}
        state = self._fitted(frameset, guides, props, new)
        astray = {guide.name for guide in guides if self._is_astray(state.fits[guide.name], guide)}
        for moved, prop in zip(state.objects, props, strict=True):
            if not self.method.led_by_depth and _apart(moved.pose, prop.pose) > FOLLOWING.prop_m:
                astray.add(prop.name)
        astray &= due
        if astray - new:
            state = self._fitted(frameset, guides, props, new | astray)
        for name in (new | astray) - {prop.name for prop in props if self.method.led_by_depth}:
            self.starts[name].append(frameset.index)
            self._started[name] = self._steps
        self._steps += 1
        fits = {
            guide.name: replace(own[0], confidence=_confidence(own[0].pose, guide))
            for guide in guides
            if (own := state.fits[guide.name])
        }
        if not self.method.led_by_depth:
            pairs = zip(state.objects, props, strict=True)
            state.objects = [replace(own, confidence=_confidence(own.pose, prop)) for own, prop in pairs]
        self._objects.update(state.objects if self.method.led_by_depth else (), self._group, state.fits)
        bodies = [BodyState(side, fit.pose, confidence=fit.confidence) for side, fit in fits.items()]
        earlier = {name: body.pose for name, body in self._last.items() if name not in astray}
        self._last = {body.name: replace(body, previous=earlier.get(body.name)) for body in (*bodies, *state.objects)}
        self._previous = frameset
        return fits, state.objects

    def _may_start(self, body: BodyState) -> bool:
        """Only now and then, so that `auto` cannot pass for the method."""
        return self._steps - self._started.get(body.name, -FOLLOWING.start_frames) >= FOLLOWING.start_frames

    def _is_astray(self, fits: Sequence[HandFit], guide: BodyState) -> bool:
        if not fits or not self._fitter.accepts(fits[0]):
            return True
        apart = _apart(fits[0].pose, guide.pose) > FOLLOWING.astray_m
        apart |= separation(fits[0].pose, guide.pose) > FOLLOWING.astray_joint_m
        return apart and guide.confidence > FOLLOWING.sure_confidence

    def _fitted(
        self, frameset: Frameset, guides: Sequence[BodyState], props: Sequence[BodyState], started: set[str]
    ) -> FrameState:
        state = FrameState(frameset, props, self._previous)
        hands = [
            self._start(state, guide) if guide.name in started else self._predicted(frameset, guide) for guide in guides
        ]
        self._group = self._fitter.interacting([*hands, *props])
        if self.method.led_by_depth:
            self._fitter.follow(state, [hand for hand in hands if hand not in self._group], self._group)
            return state
        state.objects = [
            prop if prop.name in started else replace(prop, pose=(pose := self._last[prop.name].pose), previous=pose)
            for prop in props
        ]
        frame = self._fitter.frame_of(state, hands, [HandObservation(hand.name, [hand.pose]) for hand in hands])
        frame = replace(frame, free_objects=range(len(hands), len(frame.bodies)))
        state.fits = {hand.name: [] for hand in hands}
        if frame.windows:
            frame = learn_new_hands(self.method, frame) if started or not frame.appearance.palettes else frame
            fits, scene = fit_regions(self.method, frame)
            state.fits |= {fit.side: [fit] for fit in fits}
            state.objects = [
                replace(prop, pose=pose) for prop, pose in zip(state.objects, scene[len(hands) :], strict=True)
            ]
        return state

    def _predicted(self, frameset: Frameset, guide: BodyState) -> BodyState:
        assert self._previous
        last = self._last[guide.name]
        previous = reshaped(last.pose, guide.pose)
        elapsed = frameset.time - self._previous.time
        return self._fitter.predicted(guide.name, previous, last.previous, elapsed, last.confidence)

    def _start(self, state: FrameState, guide: BodyState) -> BodyState:
        """The paper's own start, if it has one and that finds this hand."""
        self._performers[guide.name].adopt(guide.pose)
        if self.method.led_by_depth:
            self._performers[guide.name].learn_palette(state.frameset.first, guide.pose)
        for observations in self._fitter.detect(state, ()) if self.method.has_own_start else ():
            for observation in (each for each in observations if each.side == guide.name):
                for fit in fit_hand(self.method, self._fitter.modality.score, observation, new=True):
                    if _apart(fit.pose, guide.pose) < FOLLOWING.trusted_m:
                        return BodyState(guide.name, fit.pose, confidence=guide.confidence)
        return BodyState(guide.name, guide.pose, confidence=guide.confidence)


def _apart(pose: Pose, other: Pose) -> float:
    return float(np.linalg.norm(pose.joints - other.joints, axis=1).mean())


def _confidence(pose: Pose, guide: BodyState) -> float:
    """A method's own error can be low on the wrong thing, so it is no surer than `auto`, and less so away from that."""
    agreement = np.interp(_apart(pose, guide.pose), (FOLLOWING.trusted_m, FOLLOWING.doubted_m), (1, 0))
    return float(guide.confidence * agreement)
