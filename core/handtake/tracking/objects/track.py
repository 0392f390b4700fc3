"""One prop through time, by any modality. Time may run either way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

from handtake.geometry.rotation import rotvec_from_matrix
from handtake.model.anatomy import TIPS
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.observe.palette import Palette, learned
from handtake.tracking.config.objects import OBJECT_TRACKS as SETTINGS
from handtake.tracking.config.rules import RULES
from handtake.tracking.modalities.starts import distinct, rigidly_aligned, separation
from handtake.tracking.objects.modality import (
    ObjectDetection,
    ObjectFit,
    ObjectModality,
    ObjectObservation,
    ObjectSearch,
)
from handtake.tracking.objects.symmetry import other_faces, untwisted
from handtake.tracking.state import BodyState, Frameset


@dataclass(frozen=True, eq=False)
class ObjectScene:
    """One frame, and the other bodies in it."""

    frameset: Frameset
    hands: Mapping[str, Pose]
    others: Sequence[BodyState] = ()  # props


class ObjectTrack:
    def __init__(self, modality: ObjectModality, prop: Prop, detection: ObjectDetection, scene: ObjectScene) -> None:
        self.modality = modality
        self.prop = prop
        self.pose = detection.fit.pose
        self._palettes = detection.palettes
        self._hands = scene.hands
        self._previous: Pose | None = None
        self._usual_error = detection.fit.error
        self._well_seen = False
        self._resting = True
        self._learned = scene.frameset.time
        self._searched = inf
        self._last_seen = self._stop = self.pose, scene.frameset.time  # the second is where it may be coming to rest

    def step(self, scene: ObjectScene) -> BodyState | None:
        """None if it is lost."""
        if not self.modality.can_see(scene.frameset):
            return None
        time = scene.frameset.time
        expected = self._expected(scene.hands)
        observation, fit = self._fit_close_by(scene, expected[0]) or self._fit_widely(scene, expected)
        self._usual_error += SETTINGS.error_learning_rate * min(fit.error - self._usual_error, SETTINGS.worse_error)
        self._well_seen = fit.confidence > SETTINGS.well_seen_confidence
        self._hands = scene.hands
        unfitted = map(observation.score, expected if fit.confidence < SETTINGS.doubtful_confidence else ())
        hidden = next((each for each in unfitted if each.covered > SETTINGS.hidden_share), None)
        if hidden is None and fit.confidence < SETTINGS.lost_confidence:
            if abs(time - self._last_seen[1]) < SETTINGS.carried_unseen_s:
                self.pose = expected[0]
            self._previous = None
            self._resting = False
            return None
        fit = hidden if hidden and not self._resting else self._or_at_rest(observation, hidden or fit, scene)
        if fit.confidence > SETTINGS.doubtful_confidence:
            self._last_seen = fit.pose, time
            self._learn(fit, time)
        self._resting = fit.pose is self.pose
        self._previous = self.pose
        if not self._resting:
            self.pose = untwisted(self.prop, fit.pose, self.pose)
        body = BodyState(self.prop.name, self.pose, self._previous, confidence=fit.confidence, prop=self.prop)
        return replace(body, palette=self._palettes.get(0), resting=self._resting)

    def _expected(self, hands: Mapping[str, Pose]) -> list[Pose]:
        """Carried by each hand that had hold of it, or left where it was. The likeliest first."""
        held = [
            rigidly_aligned(self.pose, hands[side].joints, by=old.joints)
            for side, old in self._hands.items()
            if side in hands and is_reached(self.prop, self.pose, [old])
        ]
        return distinct([self.pose, *held] if self._resting else [*held, self.pose], SETTINGS.distinct_m)

    def _observe(self, scene: ObjectScene, starts: Sequence[Pose], close: bool = False) -> ObjectObservation:
        others = [other.pose for other in scene.others]
        return self.modality.observe(scene.frameset, self._search(scene), starts, others, close)

    def _search(self, scene: ObjectScene, within: tuple[Array, float] | None = None) -> ObjectSearch:
        return ObjectSearch(self.prop, list(scene.hands.values()), self._palettes, within=within)

    def _fit_close_by(self, scene: ObjectScene, start: Pose) -> tuple[ObjectObservation, ObjectFit] | None:
        """One that was well seen is first looked for in half as many pixels, where it is likeliest to be."""
        if not self._well_seen:
            return None
        observation = self._observe(scene, [start], close=True)
        fit = observation.fit(start, start)
        good = fit.confidence > SETTINGS.well_seen_confidence and fit.error < self._usual_error + SETTINGS.worse_error
        near = separation(fit.pose, start) < SETTINGS.close_m - SETTINGS.distinct_m
        return (observation, fit) if good and near else None

    def _fit_widely(self, scene: ObjectScene, starts: list[Pose]) -> tuple[ObjectObservation, ObjectFit]:
        if self._previous:  # where its last step would take it again
            onward = self.prop.at(2 * self.pose.x[POSITION] - self._previous.x[POSITION], self.pose.x[ROTATION])
            starts = distinct([*starts, onward], SETTINGS.distinct_m)
        observation = self._observe(scene, starts)
        fits: list[ObjectFit] = []
        for start in starts:
            if self._resting or all(fit.confidence < SETTINGS.sure_confidence for fit in fits):
                fits.append(observation.fit(start, start))
        fit = max(fits, key=lambda fit: fit.confidence)
        time = scene.frameset.time
        due = abs(time - self._searched) > SETTINGS.redetect_interval_s
        if due and fit.confidence < SETTINGS.doubtful_confidence:
            self._searched = time
            if found := self._redetect(scene, fit):
                return self._observe(scene, [found.pose]), found
        elif due and fit.error > self._usual_error + SETTINGS.worse_error and RULES.try_other_faces:
            self._searched = time
            fit = self._on_another_face(observation, fit)
        return observation, fit

    def _on_another_face(self, observation: ObjectObservation, fit: ObjectFit) -> ObjectFit:
        """A box that was half hidden may have been followed onto the wrong face, where it fits nearly as well."""
        turn = fit.pose.transforms[0, :, :3]
        place = fit.pose.x[POSITION]
        starts = [self.prop.at(place, rotvec_from_matrix(turn @ face)) for face in other_faces(self.prop)]
        starts.sort(key=lambda start: observation.score(start).error)
        fits = [observation.fit(start, None) for start in starts[: SETTINGS.tried_faces]]
        better = [each for each in fits if each.error < SETTINGS.face_error_ratio * fit.error]
        return min((each for each in better if each.confidence > fit.confidence), key=lambda f: f.error, default=fit)

    def _redetect(self, scene: ObjectScene, fit: ObjectFit) -> ObjectFit | None:
        """A good likeness in its colours, that it can have got to, and that is no other prop."""
        last, time = self._last_seen
        reach = 2 * self.prop.field.radius + SETTINGS.max_speed_m_per_s * abs(scene.frameset.time - time)
        for detection in self.modality.detect(scene.frameset, self._search(scene, (last.x[POSITION], reach))):
            found = detection.fit
            palettes = {view: Palette.of(*colors) for view, colors in found.colors().items()}
            better = detection.score > SETTINGS.redetect_score and found.confidence > fit.confidence
            if (
                better
                and have_same_colors(self._palettes, palettes)
                and not overlaps(self.prop, found.pose, scene.others)
            ):
                return found
        return None

    def _or_at_rest(self, observation: ObjectObservation, fit: ObjectFit, scene: ObjectScene) -> ObjectFit:
        """Once it has stayed in one place for a moment, it keeps exactly that pose until the images say otherwise."""
        stop, since = self._stop
        place = self.pose if self._resting else stop
        still = observation.unmoved(place, fit, is_reached(self.prop, place, scene.hands.values()))
        if still is None:
            self._stop = fit.pose, scene.frameset.time
        elif self._resting:
            return still
        elif abs(scene.frameset.time - since) > SETTINGS.rest_s:
            return observation.score(self.pose)
        return fit

    def _learn(self, fit: ObjectFit, time: float) -> None:
        due = fit.confidence < SETTINGS.well_seen_confidence or abs(time - self._learned) > SETTINGS.learning_interval_s
        if due and self._palettes:
            updated = {view: learned(self._palettes.get(view), *colors) for view, colors in fit.colors().items()}
            self._palettes = {**self._palettes, **updated}
            self._learned = time


def fingertips_of(hands: Iterable[Pose]) -> list[Array]:
    return [hand.joints[TIPS] for hand in hands]


def is_near(prop: Prop, pose: Pose, fingertips: Iterable[Array]) -> bool:
    return any(prop.field.distances(tips, pose.transforms[0])[0].min() < SETTINGS.reach_m for tips in fingertips)


def is_reached(prop: Prop, pose: Pose, hands: Iterable[Pose]) -> bool:
    return is_near(prop, pose, fingertips_of(hands))


def have_same_colors(first: Mapping[int, Palette], second: Mapping[int, Palette]) -> bool:
    """In some camera that has both, if there is any."""
    views = first.keys() & second.keys()
    return not views or any(first[view].overlap(second[view]) > SETTINGS.same_colors_overlap for view in views)


def overlaps(prop: Prop, pose: Pose, others: Sequence[BodyState]) -> bool:
    """Whether a good part of another prop is inside this one."""
    centres = (other.pose.markers[other.pose.body.balls] for other in others)
    return any(
        (prop.field.distances(own, pose.transforms[0])[0] < 0).mean() > SETTINGS.overlap_share for own in centres
    )
