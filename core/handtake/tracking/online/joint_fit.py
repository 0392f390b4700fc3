"""Bodies that overlap in a depth image, segmented and solved together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.observe.proximity import overlap_in_image
from handtake.take.motion import DOUBTFUL
from handtake.tracking.config.modalities import DEPTH_SCORE
from handtake.tracking.config.objects import DEPTH_OBJECTS
from handtake.tracking.config.online import INTERACTION
from handtake.tracking.methods.method import FrameObservations, Method, Modality
from handtake.tracking.modalities.performer import Performer
from handtake.tracking.modalities.segmentation import (
    is_in_front,
    patch_around,
    segmented,
    visible_share,
    without_occluders,
)
from handtake.tracking.modalities.starts import distinct
from handtake.tracking.objects.depth_segmentation import DepthContext, ObjectSegmentation
from handtake.tracking.objects.symmetry import untwisted
from handtake.tracking.online.hand_fit import fit_hand, term_inputs
from handtake.tracking.online.problem import Problem
from handtake.tracking.state import BodyState, Frameset, HandFit, HandObservation, without


def interacting(bodies: Sequence[BodyState]) -> list[BodyState]:
    """The hands that overlap another body in the image, and those bodies."""
    hands = [body for body in bodies if body.prop is None]
    pairs = [
        (hand, other) for hand in hands for other in without(bodies, hand) if overlap_in_image(hand.pose, other.pose)
    ]
    return [body for body in bodies if any(body in pair for pair in pairs)]


@dataclass(eq=False)
class JointFit:
    """It moves the `bodies` to where they are in this frame."""

    method: Method
    modality: Modality
    performers: Mapping[str, Performer]
    frameset: Frameset
    bodies: list[BodyState]
    prior_fits: Mapping[str, Pose]  # earlier fits to this frame, which are starts too
    live: bool

    def __post_init__(self) -> None:
        self._hands = [k for k, body in enumerate(self.bodies) if body.prop is None]
        self._moving = [k for k, body in enumerate(self.bodies) if body.prop and not _stays_put(body)]

    def run(self) -> list[HandFit]:
        if self._are_independent():
            return [self._fit_alone(k) for k in self._front_to_back()]
        if len(self._hands) > 1:  # they are first moved on together, so that their pixels can be told apart
            self._solve({k: self._by_skin_color(self._unlabelled(k)) for k in self._hands})
        observations = {k: self._choose_start(k) for k in self._hands}
        self._solve(observations)
        final = {k: self._segmented(k, observations[k]) for k in self._hands}
        return [self._with_visibility(self.modality.score(final[k], self.bodies[k].pose)) for k in self._hands]

    def _are_independent(self) -> bool:
        """Whether no prop is to be moved, and no hand is near another or nearly lost behind it."""
        hands = [self.bodies[k] for k in self._front_to_back()]
        if len(hands) > 1 and any(hand.confidence < INTERACTION.faint_confidence for hand in hands):
            return False
        poses = [hand.pose for hand in hands]
        return not self._moving and all(map(is_in_front, poses, poses[1:]))

    def _front_to_back(self) -> list[int]:
        return sorted(self._hands, key=lambda k: self.bodies[k].pose.joints[:, 2].sum())

    def _fit_alone(self, k: int) -> HandFit:
        hand = self.bodies[k]
        observation = self._observe(k)
        starts = observation.starts
        observation = self._segmented(k, observation, hand.pose if len(starts) > 1 else starts[0])
        fits = fit_hand(self.method, self.modality.score, observation, hand, live=self.live)
        fit = fits[0] if fits else self.modality.score(observation, hand.pose)
        self.bodies[k] = replace(hand, pose=fit.pose)
        return self._with_visibility(fit)

    def _choose_start(self, k: int) -> HandObservation:
        hand = self.bodies[k]
        observation = self._observe(k)
        observation = replace(observation, starts=distinct([hand.pose, *observation.starts]))
        if len(observation.starts) > 1:
            for fit in fit_hand(self.method, self.modality.score, self._segmented(k, observation), hand, finish=False)[
                :1
            ]:
                self.bodies[k] = replace(hand, pose=fit.pose)
        return observation

    def _observe(self, k: int) -> HandObservation:
        hand = self.bodies[k]
        frame = self.frameset.first
        erasable = [other for other in without(self.bodies, hand) if other.prop is None or self.method.erases_objects]
        erased = without_occluders(frame, hand.pose, erasable)
        observation = self.modality.observe(self.frameset if erased is frame else Frameset.single(erased), hand, ())
        if observation is None:
            observation = self._unlabelled(k)
        elif erased is not frame:
            patch = replace(observation.patch, depth=frame.depth[observation.patch.where].copy())
            observation = replace(observation, patches=[patch])
        if hand.name in self.prior_fits:
            observation.starts.append(self.prior_fits[hand.name])
        return self._by_skin_color(observation)

    def _unlabelled(self, k: int) -> HandObservation:
        hand = self.bodies[k]
        return HandObservation(hand.name, [hand.pose], [patch_around(self.frameset.first, hand.pose)])

    def _by_skin_color(self, observation: HandObservation) -> HandObservation:
        return self.performers[observation.side].by_skin_color(observation, self.frameset)

    def _segmented(self, k: int, observation: HandObservation, pose: Pose | None = None) -> HandObservation:
        hand = self.bodies[k]
        return segmented(observation, self.frameset.first, pose or hand.pose, without(self.bodies, hand))

    def _solve(self, observations: Mapping[int, HandObservation]) -> None:
        before = list(self.bodies)
        hands = [before[k].pose for k in self._hands]
        props = {k: prop for k in self._moving if (prop := before[k].prop)}
        contexts = {k: DepthContext.of(self.frameset.first, props[k], before[k].pose.x[POSITION], hands) for k in props}
        for _ in range(INTERACTION.passes):
            evidence = {}
            for k, observation in observations.items():
                hand = self.bodies[k]
                evidence[k] = term_inputs(replace(self._segmented(k, observation), starts=[hand.pose]), hand)
            objects = {}
            for k, context in contexts.items():
                body = self.bodies[k]
                pixels = ObjectSegmentation.of(context, body.pose, body.palette, DEPTH_OBJECTS.tight_slack_m)
                objects[k] = pixels, before[k].pose
            frame = FrameObservations(self.bodies, evidence, objects)
            poses = Problem(self.method, frame).solve(frame.poses, INTERACTION.iterations)
            self.bodies = [replace(body, pose=pose) for body, pose in zip(self.bodies, poses, strict=True)]
        for k, prop in props.items():
            self.bodies[k] = replace(self.bodies[k], pose=untwisted(prop, self.bodies[k].pose, before[k].pose))

    def _with_visibility(self, fit: HandFit) -> HandFit:
        """The network is at a loss where two hands meet, so there a render that matches the image is enough."""
        paired = len(self._hands) > 1
        if not paired and fit.confidence > INTERACTION.visible_confidence:
            return fit
        share = visible_share(fit.pose, fit.observation)
        if share < INTERACTION.hidden_share:
            return replace(fit, confidence=0.0, paired=paired, hidden=True)
        if not paired:
            return fit
        by_render = INTERACTION.max_render_confidence * DEPTH_SCORE.render_confidence(fit.error)
        return replace(fit, confidence=share * max(fit.confidence, by_render), paired=True)


def _stays_put(prop: BodyState) -> bool:
    """One that is at rest, or is well seen, or can hardly be, is left where its own track put it."""
    return prop.resting or prop.well_seen or prop.confidence < DOUBTFUL
