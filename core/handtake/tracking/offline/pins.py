"""Following one hand outward from a pose that a person has vouched for, while the other bodies stay as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handtake.detect.detectors import Detectors
from handtake.numeric.arrays import Array
from handtake.observe.proximity import overlap_in_image
from handtake.tracking.config.offline import MENDING
from handtake.tracking.methods.auto import AUTO, AUTO_MULTI_VIEW, PINNED, PINNED_MULTI_VIEW
from handtake.tracking.methods.method import FrameObservations
from handtake.tracking.modalities.performer import Performer
from handtake.tracking.modalities.regions import region_errors
from handtake.tracking.modalities.segmentation import segmented
from handtake.tracking.modalities.sources import Sources
from handtake.tracking.modalities.starts import rigidly_aligned, shifted
from handtake.tracking.online.frame_fit import FrameFitter
from handtake.tracking.online.hand_fit import fit_hand, term_inputs
from handtake.tracking.online.region_fit import fit_regions
from handtake.tracking.state import BodyState, Frameset, HandFit, HandObservation


class PinTrack:
    """Each frame gets two fits: one held to what follows from the pin, and a fresh one, which must be clearly better.

    In depth, the held fit ignores the detectors. In colour it goes by outlines and flow, and by the keypoints of the
    digits that the detector had right in the pinned frame.
    """

    def __init__(
        self, pin: BodyState, frameset: Frameset, others: Sequence[BodyState], detectors: Detectors, by_depth: bool
    ) -> None:
        performer = Performer(pin.pose.body)
        performer.adopt(pin.pose)
        method = replace(AUTO, solver=PINNED.solver) if by_depth else AUTO_MULTI_VIEW
        self._fitter = FrameFitter(method, Sources(detectors, {pin.name: performer}))
        self._hand = pin
        self._frameset = frameset
        self._doubted: dict[int, tuple[int, ...]] = {}
        if not by_depth:
            appearance = self._fitter.appearance
            appearance.learn(appearance.windows(frameset.shots, [pin]), [body.pose for body in (pin, *others)])
            detections = (detectors.refine(shot, pin.name, pin.pose.joints) for shot in frameset.shots)
            self._doubted = {seen.view: _wrong_joints(seen.errors(pin.pose.joints)) for seen in detections if seen}

    def step(self, frameset: Frameset, others: Sequence[BodyState]) -> HandFit | None:
        """None if it is lost here. The next frame then goes on from the last that had it."""
        method = self._fitter.method
        hand = replace(self._hand, previous=self._hand.pose, elapsed=abs(frameset.time - self._frameset.time))
        if method.led_by_depth:
            fits = self._in_depth(frameset, hand, others)
            margin = MENDING.depth_overrule_error
        else:
            fits = self._in_color(frameset, hand, others)
            margin = MENDING.color_overrule_error
        if not fits:
            return None
        fit = fits[-1] if fits[-1].error < fits[0].error - margin else fits[0]
        if not self._fitter.accepts(fit):
            return None
        self._hand = replace(hand, pose=fit.pose)
        self._frameset = frameset
        return fit

    def _in_depth(self, frameset: Frameset, hand: BodyState, others: Sequence[BodyState]) -> list[HandFit]:
        observation = self._fitter.modality.observe(frameset, hand, others) if frameset.has_first else None
        if observation is None or observation.estimate is None:
            return []
        starts = [
            hand.pose,
            shifted(hand.pose, observation.estimate.centre),
            rigidly_aligned(hand.pose, observation.estimate.nodes),
        ]
        if occluders := [other for other in others if overlap_in_image(hand.pose, other.pose)]:
            observation = segmented(observation, frameset.first, hand.pose, occluders)
        held = fit_hand(PINNED, self._fitter.modality.score, replace(observation, starts=starts), hand)
        return held[:1] + self._fresh(observation)

    def _in_color(self, frameset: Frameset, hand: BodyState, others: Sequence[BodyState]) -> list[HandFit]:
        observation = self._fitter.modality.observe(frameset, hand, ())
        inliers = observation.keypoints if observation else ()
        trusted = [replace(seen, doubted=self._doubted.get(seen.view, ())) for seen in inliers]
        given = term_inputs(HandObservation(hand.name, [hand.pose], keypoints=trusted), hand)
        appearance = self._fitter.appearance
        windows = appearance.windows(frameset.shots, [hand], self._frameset.shots)
        frame = FrameObservations([hand, *others], {0: given}, {}, windows, appearance)
        fits, _ = fit_regions(PINNED_MULTI_VIEW, frame)
        if observation is None and self._fitter.detectors.color_follower():  # its colours were learned from the pin
            fits = [replace(fit, confidence=min(fit.confidence, MENDING.unseen_confidence)) for fit in fits]
        for fresh in self._fresh(observation) if observation else ():
            errors, _ = region_errors(windows, [fresh.pose, *frame.poses[1:]])
            fits.append(replace(fresh, error=float(errors[0])))
        return fits

    def _fresh(self, observation: HandObservation) -> list[HandFit]:
        observation = replace(observation, starts=observation.starts[:1])
        return fit_hand(self._fitter.method, self._fitter.modality.score, observation)


def _wrong_joints(errors: Array) -> tuple[int, ...]:
    """Those of each digit that has a wrong keypoint, and the wrist if its own is."""
    wrong = errors > MENDING.wrong_keypoint_hands
    return tuple(np.flatnonzero(np.append(wrong[0], wrong[1:].reshape(5, 4).any(1).repeat(4))).tolist())
