"""What is learned about one of the performer's hands as tracking goes on: its size, thickness and colour."""

from dataclasses import replace

import numpy as np

from handtake.footage.clip import Frame
from handtake.geometry.nearest import within
from handtake.model.anatomy import JOINTS, PALM
from handtake.model.body import Body
from handtake.model.hand import rest_length
from handtake.model.pose import Pose
from handtake.model.shape import THICKNESSES
from handtake.model.visibility import drawn
from handtake.numeric.arrays import picked
from handtake.observe.palette import Palette, lit
from handtake.observe.patch import HAND, OTHER
from handtake.observe.proximity import on_arm
from handtake.observe.skin import Skin
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.prior import Prior
from handtake.tracking.config.modalities import REGIONS
from handtake.tracking.config.online import PERFORMER, TRACKS
from handtake.tracking.config.rules import RULES
from handtake.tracking.modalities.depth_score import explained
from handtake.tracking.modalities.regions import distance_transform
from handtake.tracking.modalities.segmentation import patch_around
from handtake.tracking.modalities.starts import reshaped, with_size
from handtake.tracking.state import Frameset, HandFit, HandObservation

_FINGER_JOINTS = np.setdiff1d(np.arange(len(JOINTS)), PALM)


class Performer:
    def __init__(self, body: Body, size: float = 1.0, length: float | None = None) -> None:
        """`length` is the metres that the user gives, for footage that cannot show them."""
        self.length = length or rest_length(body)
        self.length_is_known = length is not None
        size = self.length / rest_length(body) if length else size
        x = body.rest()
        x[body.size] = np.log(size)
        self.model = Pose(body, x)  # only its size and shape count
        self._skin = Skin()
        self._measurements: list[tuple[float, Pose]] = []  # with their confidences
        self._color_frames = 0

    @property
    def measured(self) -> bool:
        return bool(self._measurements)

    @property
    def settled(self) -> bool:
        confidence = sum(weight for weight, _ in self._measurements)
        return confidence >= PERFORMER.settled_confidence or len(self._measurements) >= PERFORMER.max_measurements

    def shaped(self, pose: Pose) -> Pose:
        return reshaped(pose, self.model) if self.measured else pose

    def by_skin_color(self, observation: HandObservation, frameset: Frameset) -> HandObservation:
        """Without the pixels whose colour is not this hand's, and with any bits of finger that its mask missed."""
        if not (self._color_frames and observation.patches) or frameset.first.color is None:
            return observation
        patch = observation.patch
        labels = patch.labels.copy()
        hand = np.flatnonzero(labels == HAND)
        colors = patch.colors(frameset.first)
        labels.put(self._skin.foreign(colors, hand), OTHER)
        if observation.estimate and RULES.add_missed_skin:
            skin = self._skin.common(colors, np.flatnonzero((patch.labels == OTHER) & (patch.depth > 0)))
            joints = observation.estimate.nodes.take(_FINGER_JOINTS, 0)
            missed = within(patch.points.reshape(-1, 3), skin, joints, PERFORMER.missed_skin_m)
            if len(missed) < PERFORMER.max_missed_share * len(hand):
                labels.put(missed, HAND)
        return replace(observation, patches=[patch.labelled(labels)], skin=self._skin)

    def learn_color(self, fit: HandFit, frame: Frame) -> None:
        due = self._color_frames < PERFORMER.color_frames and fit.confidence > PERFORMER.color_confidence
        if due and frame.color is not None:
            patch = fit.observation.patch
            self._skin.learn(picked(patch.colors(frame), explained(fit.pose, patch)))
            self._color_frames += 1

    def adopt(self, pose: Pose) -> None:
        """Take this size and shape as a first measurement."""
        self.model = pose
        self._measurements = [(1.0, pose)]

    def measure(self, fit: HandFit, terms: list[Term]) -> None:
        """Bone lengths are left alone, so that a live take's skeleton only ever changes in size."""
        body = fit.pose.body
        free = with_size(body)
        free[body.shape] = np.isin(body.modes, THICKNESSES)
        terms = [*terms, Prior.human_shape(body, PERFORMER.shape_weight)]
        (pose,) = solve([fit.pose], terms, PERFORMER.measure_iterations, free=free)
        self._measurements.append((fit.confidence, pose))
        weights = [confidence**TRACKS.confidence_power + 1e-9 for confidence, _ in self._measurements]
        self.model = Pose(body, np.average([pose.x for _, pose in self._measurements], axis=0, weights=weights))


class PalettePerformer(Performer):
    """For the papers' methods, whose segmentation needs more help: its skin is told from what was around it."""

    _palette: Palette | None = None

    def learn_palette(self, frame: Frame, pose: Pose) -> None:
        if frame.color is not None:
            patch = patch_around(frame, pose)
            hand = drawn(pose, patch.camera).face >= 0
            colors = lit(patch.colors(frame))
            skin = distance_transform(hand, patch.pitch) > REGIONS.inside_m
            around = distance_transform(~hand, patch.pitch) > REGIONS.band_m
            around &= ~on_arm(patch.points.reshape(-1, 3), pose, 0.0).reshape(hand.shape)
            self._palette = Palette.of(colors[skin], colors[around])

    def by_skin_color(self, observation: HandObservation, frameset: Frameset) -> HandObservation:
        if not (self._palette and observation.patches) or frameset.first.color is None:
            return observation
        patch = observation.patch
        foreign = self._palette.logits(patch.colors(frameset.first), False) < PERFORMER.foreign_logit
        foreign &= patch.labels == HAND
        if foreign.sum() > PERFORMER.max_foreign_share * np.count_nonzero(patch.labels == HAND):
            return observation
        return replace(observation, patches=[patch.labelled(np.where(foreign, OTHER, patch.labels))])
