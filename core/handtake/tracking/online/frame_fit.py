"""Fitting the hands to one frame, by all of a method's modalities. The frame loop and the sweeps both call it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from math import isclose

import numpy as np

from handtake.footage.clip import Shot
from handtake.model.anatomy import SIDES
from handtake.model.body import Body
from handtake.model.hand import default_hand
from handtake.model.pose import Pose
from handtake.observe.proximity import may_touch
from handtake.terms.velocity import extrapolated
from handtake.tracking.config.online import ASSOCIATION, HANDEDNESS, TRACKS
from handtake.tracking.methods.method import FrameObservations, Method, TermInputs
from handtake.tracking.modalities.keypoints import supporting_depth
from handtake.tracking.modalities.performer import Performer
from handtake.tracking.modalities.placing import placed_by_color
from handtake.tracking.modalities.regions import AppearanceModel
from handtake.tracking.modalities.segmentation import segmented
from handtake.tracking.modalities.sources import Sources
from handtake.tracking.modalities.starts import continued
from handtake.tracking.online.hand_fit import fit_hand, term_inputs
from handtake.tracking.online.joint_fit import JointFit, interacting
from handtake.tracking.online.problem import Problem
from handtake.tracking.online.region_fit import fit_new_outlines, fit_regions
from handtake.tracking.state import BodyState, Frameset, HandFit, HandObservation, without


@dataclass(eq=False)
class FrameState:
    """One frame's images, and the bodies that are expected in it. Fitting fills in the rest."""

    frameset: Frameset
    objects: Sequence[BodyState] = ()  # and any hands that are not fitted
    neighbour: Frameset | None = None  # the frame that was fitted before it
    prior_fits: Mapping[str, Pose] = field(default_factory=dict)  # the hands' earlier fits to this frame
    forward_pass: bool = True  # and not a sweep
    fits: dict[str, list[HandFit]] = field(default_factory=dict)  # of each hand that was tried, the best first


def performers_of(
    bodies: Mapping[str, Body] | None, size: float = 1.0, length: float | None = None
) -> dict[str, Performer]:
    """`bodies` are the models of both sides: by default, our own hands."""
    return {side: Performer(bodies[side] if bodies else default_hand(side), size, length) for side in SIDES}


class FrameFitter:
    def __init__(self, method: Method, sources: Sources) -> None:
        self.method = method
        self.sources = sources
        self.detectors = sources.detectors
        self.performers = sources.performers
        self.modality = method.modality(sources)
        self.appearance = AppearanceModel()
        self._needs_regions = not (
            method.led_by_depth or (method.follows_keypoints and self.detectors.color_follower())
        )

    def predicted(
        self, side: str, previous: Pose, earlier: Pose | None, elapsed: float, confidence: float
    ) -> BodyState:
        share = self.method.motion.velocity_share
        pose = extrapolated(previous, earlier, share) if share and earlier else previous
        return BodyState(side, pose, previous, earlier, elapsed, confidence)

    def interacting(self, bodies: Sequence[BodyState]) -> list[BodyState]:
        """Those that must be segmented together before any of them can be observed."""
        return interacting(bodies) if self.method.led_by_depth else []

    def accepts(self, fit: HandFit) -> bool:
        smallest, largest = TRACKS.sizes
        return fit.hidden or (fit.error < self.method.motion.max_error and smallest < fit.pose.size < largest)

    def follow(self, state: FrameState, alone: Sequence[BodyState], group: Sequence[BodyState]) -> None:
        """Fit the hands that are `alone`, and the `interacting` group, which may move its props."""
        if self.method.led_by_depth and (alone or group) and not state.frameset.has_first:
            state.fits = {hand.name: [] for hand in alone}
            return
        if group:
            bodies = list(group)
            joint = JointFit(
                self.method,
                self.modality,
                self.performers,
                state.frameset,
                bodies,
                state.prior_fits,
                state.forward_pass,
            )
            state.fits = {fit.side: [fit] for fit in joint.run()}
            moved = {body.name: body for body in joint.bodies}
            state.objects = [moved.get(body.name, body) for body in state.objects]
        for hand in alone:
            state.fits[hand.name] = self._follow_alone(state, hand, [*without(alone, hand), *state.objects])
        if not self.method.led_by_depth:
            self._follow_by_regions(state, [hand for hand in alone if not state.fits[hand.name]])
            self.refine(state, alone)

    def detect(self, state: FrameState, known: Sequence[Pose]) -> Iterator[list[HandObservation]]:
        return self.modality.detect(state.frameset, known)

    def fit_new(self, state: FrameState, observation: HandObservation) -> HandFit | None:
        """A hand that has just been detected."""
        starts = [self.performers[observation.side].shaped(start) for start in observation.starts]
        fit = self._fit_online(state, replace(observation, starts=starts), new=True)
        if fit is None or self.method.led_by_depth:
            return fit
        score = sum(seen.view_weight * seen.keypoints.handedness_logit(fit.side) for seen in observation.keypoints) / 2
        score += HANDEDNESS.right_logit * (fit.side == "right")
        shots = self.region_shots(state.frameset)
        if observation.is_metric or all(shot.view != observation.keypoints[0].view for shot in shots):
            return replace(fit, side_score=score - HANDEDNESS.logit_per_cost * fit.cost)
        pose, support = placed_by_color(fit.pose, observation.keypoints[0], shots)
        return replace(fit, pose=pose, side_score=score + HANDEDNESS.logit_per_support_m2 * support)

    def fit_other_side(self, state: FrameState, fit: HandFit, last: HandFit | None) -> HandFit | None:
        """The same hand as one of the other side. Regions can only follow that on from the `last` such fit."""
        if not fit.by_regions:
            unsure = fit.handedness_logit < self.method.motion.sure_side_logit
            detected = fit.observation.estimate or fit.observation.keypoints
            observation = self.modality.mirror(state.frameset, fit) if detected and unsure else None
            return self._fit_online(state, observation) if observation else None
        if last is None or len(state.fits) > 1 or state.neighbour is None:
            return None
        other = replace(state, fits={})
        hand = BodyState(last.side, last.pose, last.pose, elapsed=state.frameset.time - state.neighbour.time)
        self._follow_by_regions(other, [hand])
        return next(iter(other.fits.get(hand.name, ())), None)

    def refine(self, state: FrameState, hands: Sequence[BodyState], new: Collection[str] = ()) -> None:
        """Solve the hands that have keypoints together, with the depth, and with the cameras that have no detector."""
        led = [hand for hand in hands if any(fit.observation.keypoints for fit in state.fits[hand.name][:1])]
        led = [replace(hand, pose=state.fits[hand.name][0].pose) for hand in led]
        observations = [self.supported(state, hand, state.fits[hand.name][0].observation, led) for hand in led]
        frame = self.frame_of(state, led, observations)
        touched = [b for a, b in product(led, frame.bodies) if a is not b and may_touch(a.pose, b.pose)]
        if new and frame.windows:
            scene = fit_new_outlines(self.method, frame, [side for side in new if self.performers[side].measured])
        elif touched or frame.windows or any(observation.patches for observation in observations):
            scene = Problem(self.method, frame).solve(frame.poses, self.method.solver.iterations)
        else:
            return
        apart = np.linalg.norm(scene[0].joints - scene[len(led) - 1].joints, axis=1).mean() > ASSOCIATION.same_hand_m
        paired = bool(apart) and any(body in led for body in touched)
        for observation, pose in zip(observations, scene, strict=False):
            fit = self.modality.score(observation, pose)
            state.fits[fit.side] = [replace(fit, cost=state.fits[fit.side][0].cost, paired=paired)]
            if fit.side in new and frame.windows:
                self.performers[fit.side].adopt(pose)

    def supported(
        self, state: FrameState, hand: BodyState, observation: HandObservation, hands: Sequence[BodyState]
    ) -> HandObservation:
        """With the depth of every camera that agrees on where the hand is."""
        if self.method.led_by_depth or not state.frameset.has_depth:
            return observation
        others = [*without(hands, hand), *state.objects]
        return replace(observation, patches=supporting_depth(state.frameset.shots, hand, others))

    def frame_of(
        self, state: FrameState, hands: Sequence[BodyState], observations: Sequence[HandObservation]
    ) -> FrameObservations:
        shots = self.region_shots(state.frameset) if hands else []
        before: Sequence[Shot] = ()
        if shots and state.neighbour:
            step = abs(state.frameset.time - state.neighbour.time)
            before = state.neighbour.shots if all(isclose(hand.elapsed, step) for hand in hands) else ()
        evidence = dict(enumerate(map(partial(term_inputs, live=state.forward_pass), observations, hands)))
        windows = self.appearance.windows(shots, hands, before)
        return FrameObservations([*hands, *state.objects], evidence, {}, windows, self.appearance)

    def region_shots(self, frameset: Frameset) -> list[Shot]:
        """The cameras in which a hand can be followed only by its colours."""
        shots = [shot for shot in frameset.shots if shot.frame.color is not None] if self._needs_regions else []
        return [shot for shot in shots if not (self.method.follows_keypoints and self.detectors.can_follow(shot))]

    def learn(self, state: FrameState, fit: HandFit) -> None:
        """The performer's colour, size and thickness, from a fit that is believed."""
        performer = self.performers[fit.side]
        if self.method.led_by_depth:
            performer.learn_color(fit, state.frameset.first)
        if not performer.settled and (fit.observation.patches or len(fit.observation.keypoints) > 1):
            performer.measure(fit, self.method.hand_terms(TermInputs(fit.observation)))

    def _follow_alone(self, state: FrameState, hand: BodyState, others: Sequence[BodyState]) -> list[HandFit]:
        own = state.prior_fits.get(hand.name)
        observation = self.modality.observe(state.frameset, replace(hand, pose=own) if own else hand, others)
        if observation is None:
            return []
        if state.forward_pass:
            fit = self._fit_online(state, observation, hand)
            return [fit] if fit else []
        if own:
            onward = continued(hand.previous, observation.estimate) if hand.previous else []
            observation = replace(observation, starts=[*onward, own, observation.starts[0]])
        observation = self.performers[hand.name].by_skin_color(observation, state.frameset)
        return fit_hand(self.method, self.modality.score, observation, hand)

    def _fit_online(
        self, state: FrameState, observation: HandObservation, hand: BodyState | None = None, new: bool = False
    ) -> HandFit | None:
        performer = self.performers[observation.side]
        resize = observation.is_metric and not performer.measured
        own = observation
        if state.objects and own.patches:
            own = replace(segmented(own, state.frameset.first, own.starts[0], state.objects), others=())
        own = performer.by_skin_color(own, state.frameset)
        fits = fit_hand(self.method, self.modality.score, own, hand, resize=resize, new=new, live=True)
        if not (fits and self.accepts(fits[0])):
            return None
        # Skin colour is learned from the detector's own mask, or it would only ever confirm itself.
        return fits[0] if own is observation else replace(fits[0], observation=observation)

    def _follow_by_regions(self, state: FrameState, hands: Sequence[BodyState]) -> None:
        frame = self.frame_of(state, hands, [HandObservation(hand.name, [hand.pose]) for hand in hands])
        if frame.windows:
            state.fits |= {fit.side: [fit] for fit in fit_regions(self.method, frame)[0]}
