"""What is known of a body in one frame, and what is kept of that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import TypeAlias

import numpy as np

from handtake.detect.depth_pose import PoseEstimate
from handtake.detect.fingertips import Fingertip
from handtake.detect.layout import hand_centre
from handtake.footage.clip import Clip, Frame, Shot
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import Assigned, KeypointObservation
from handtake.observe.palette import Palette
from handtake.observe.patch import HAND, Patch
from handtake.observe.quadtree import Mixture, quadtree
from handtake.observe.skin import Skin
from handtake.support.lazy import lazy
from handtake.take.motion import Motion
from handtake.terms.touch import Pairs
from handtake.tracking.config.modalities import KEYPOINTS
from handtake.tracking.config.online import ASSOCIATION


@dataclass(frozen=True, eq=False)
class Frameset:
    """The images of all the cameras at one time. They are decoded when first asked for."""

    index: int
    time: float
    read: Callable[[], Sequence[Shot]]
    has_depth: bool = True

    @classmethod
    def of(cls, clip: Clip, index: int) -> "Frameset":
        return cls(index, float(clip.times[index]), lambda: clip.shots(index), clip.has_depth)

    @classmethod
    def single(cls, frame: Frame) -> "Frameset":
        return cls(frame.index, frame.time, lambda: [Shot.of(frame)])

    @lazy
    def shots(self) -> Sequence[Shot]:
        return self.read()

    @property
    def has_first(self) -> bool:
        return bool(self.shots) and self.shots[0].view == 0

    @property
    def first(self) -> Frame:
        """The image of the first camera, in whose frame all poses are."""
        return self.shots[0].frame


@dataclass(frozen=True, eq=False)
class BodyState:
    """A hand or a prop in one frame. A hand's name is its side."""

    name: str
    pose: Pose
    previous: Pose | None = None  # in the neighbouring frame, which is the later one on a sweep backward
    earlier: Pose | None = None  # in the frame beyond that
    elapsed: float = 0.0  # seconds since `previous`
    confidence: float = 0.0
    keypoints: Sequence[KeypointObservation] = ()  # that an earlier pass found in this frame
    prop: Prop | None = None
    palette: Palette | None = None  # of a prop
    resting: bool = False  # a prop that is exactly where it was
    well_seen: bool = False  # a prop that its own pixels have placed so surely that a hand would add nothing
    touches: Mapping[str, Pairs] = field(default_factory=dict)  # of a prop, by each hand, in the last frame


@dataclass(frozen=True, eq=False)
class HandObservation:
    """What the modalities have measured of one hand in one frame, and the poses to start a fit from."""

    side: str
    starts: list[Pose]
    patches: Sequence[Patch] = ()  # segmented depth, from each camera that has it
    estimate: PoseEstimate | None = None  # by the pose network, from depth
    keypoints: Sequence[KeypointObservation] = ()  # from each camera that was not an outlier
    others: Sequence[BodyState] = ()  # that it overlaps in the depth image
    fingertips: Sequence[Fingertip] = ()
    parts: Array | None = None  # (H, W, 6): the probability that each pixel is the palm's, and each digit's
    skin: Skin | None = None  # the performer's colour, once it is known

    @property
    def patch(self) -> Patch:
        return self.patches[0]

    @property
    def is_metric(self) -> bool:
        """Whether it shows the hand's distance, and so its size."""
        return bool(self.patches) or len(self.keypoints) != 1 or self.keypoints[0].distance is not None

    @lazy
    def mixture(self) -> Mixture:
        return quadtree(self.patch, self.patch.labels == HAND, self.parts)


@dataclass(frozen=True, eq=False)
class HandFit:
    observation: HandObservation
    pose: Pose
    error: float  # from 0 for a pose that explains the images, to 1. For keypoints it is in lengths of the hand
    cost: float  # by which the fits of one observation are ranked
    confidence: float
    views: float = inf  # cameras whose keypoints place it. Infinite if it is placed by depth or by regions
    paired: bool = False  # solved together with the other hand, so that it cannot be the same one
    hidden: bool = False  # behind other bodies, so that the images say next to nothing of it
    side_score: float = 0.0  # of a new hand: a logit, to be compared with that of its fit as the other side

    @property
    def side(self) -> str:
        return self.observation.side

    @property
    def centre(self) -> Array:
        return hand_centre(self.pose.joints)

    @property
    def by_regions(self) -> bool:
        return not (self.observation.patches or self.observation.keypoints)

    @property
    def assigned(self) -> Assigned | None:
        return self.observation.keypoints[0].assigned if self.observation.keypoints else None

    @property
    def handedness_logit(self) -> float:
        """By the detectors, that it is of its side."""
        if self.assigned:
            return self.assigned.handedness_logit
        estimate = self.observation.estimate
        keypoints = self.observation.keypoints
        logit = sum(each.keypoints.handedness_logit(self.side) for each in keypoints)
        if estimate:
            logit += estimate.handedness_logit * (estimate.pose_confidence if keypoints else 1.0)
        return logit

    @property
    def objectness(self) -> float | None:
        """A logit, above 0 for what is plainly a hand. None if there is no doubt, or no detector."""
        if self.assigned:
            return None
        opinions = [self.observation.estimate.objectness] if self.observation.estimate else []
        if keypoints := self.observation.keypoints:
            presence = sum(each.keypoints.presence - KEYPOINTS.neutral_presence for each in keypoints)
            opinions.append(KEYPOINTS.logit_per_presence * presence)
        return max(opinions, default=None)

    @property
    def pose_confidence(self) -> float:
        """How far the detectors vouch for this frame's pose, so that its neighbours need not."""
        by_depth = self.observation.estimate.pose_confidence if self.observation.estimate else 0.0
        return max(by_depth, KEYPOINTS.pose_confidence * self.confidence) if self.observation.keypoints else by_depth


@dataclass(frozen=True, eq=False, slots=True)
class Hypothesis:
    """What is kept of a fit. It holds no image, so that a long clip fits in memory."""

    x: Array
    joints: Array
    cost: float
    confidence: float
    pose_confidence: float
    paired: bool = False
    hidden: bool = False
    keypoints: Sequence[KeypointObservation] = ()
    is_metric: bool = True
    by_regions: bool = False

    @classmethod
    def of(cls, fit: HandFit) -> "Hypothesis":
        seen = fit.observation
        scores = fit.cost, fit.confidence, fit.pose_confidence
        flags = seen.is_metric, fit.by_regions
        return cls(fit.pose.x, fit.pose.joints.copy(), *scores, fit.paired, fit.hidden, seen.keypoints, *flags)

    @property
    def assigned(self) -> Assigned | None:
        return self.keypoints[0].assigned if self.keypoints else None

    def pose(self, model: Pose) -> Pose:
        """In the size and shape of `model`."""
        return Pose(model.body, np.concatenate([self.x[: model.body.size], model.x[model.body.size :]]), model)

    def is_same_hand(self, other: "Hypothesis") -> bool:
        if self.assigned:
            return False
        distance = np.linalg.norm(hand_centre(self.joints - other.joints))
        return bool(distance < ASSOCIATION.same_hand_m and not (self.paired and other.paired))


Lattice: TypeAlias = list[list[Hypothesis]]
"""One hand's hypotheses in each row of a take, the best first. A row without the hand has none."""


def motion_of(lattice: Lattice, model: Pose) -> Motion:
    """The best hypotheses, with `model`'s shape and size built into the body. A frame's size is a ratio to that."""
    body = model.body
    parameters = np.full((len(lattice), body.size + 1), np.nan)
    confidence = np.full(len(lattice), np.nan)
    for row, hypotheses in enumerate(lattice):
        if hypotheses:
            parameters[row] = hypotheses[0].x[: body.size + 1]
            confidence[row] = hypotheses[0].confidence
    parameters[:, body.size] -= model.x[body.size]
    return Motion(body.shaped(model.x[body.shape], model.size), parameters, confidence)


def without(bodies: Sequence[BodyState], body: BodyState) -> list[BodyState]:
    return [other for other in bodies if other is not body]
