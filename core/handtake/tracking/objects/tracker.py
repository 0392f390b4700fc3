"""Props in the forward pass, which knows only the past: looking for each until it is found, and then following it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.terms.touch import Pairs, touching
from handtake.tracking.config.objects import OBJECT_CHOICE
from handtake.tracking.methods.method import Method
from handtake.tracking.objects.choosing import Click, detections_of, with_bonus
from handtake.tracking.objects.modality import ObjectModality
from handtake.tracking.objects.track import ObjectScene, ObjectTrack, fingertips_of, is_reached
from handtake.tracking.state import BodyState, Frameset, HandFit


class ObjectTracker:
    def __init__(
        self, method: Method, modality: ObjectModality, props: Sequence[Prop], clicks: Mapping[str, Click]
    ) -> None:
        """A prop with a click is looked for in that frame alone."""
        self._method = method
        self._modality = modality
        self._props = props
        self._clicks = clicks
        self._tracks: dict[str, ObjectTrack] = {}
        self._present: dict[str, BodyState | None] = {}
        self._scores: dict[str, float] = {}  # infinite once there is no doubt which thing it is
        self._searched: dict[str, float] = {}
        self._touches: dict[str, dict[str, Pairs]] = {}

    def step(self, frameset: Frameset, hands: Mapping[str, Pose]) -> list[BodyState]:
        """Those that are in this frame."""
        for name in self._tracks:
            self._follow(name, self._scene(frameset, hands, name))
        for prop in self._props:
            if self._is_due(prop.name, frameset):
                self._search(prop, self._scene(frameset, hands, prop.name))
        return list(filter(None, self._present.values()))

    def update(
        self, objects: Sequence[BodyState], group: Sequence[BodyState], fits: Mapping[str, list[HandFit]]
    ) -> None:
        """After the hands have been fitted, which may have moved the props that are in their `group`."""
        self._touches = {}
        names = [body.name for body in group]
        for body in objects:
            self._tracks[body.name].pose = body.pose
            if body.name in names and not body.well_seen:
                self._touches[body.name] = {
                    side: touching(fits[side][0].pose, body.pose, body.touches.get(side, frozenset()))
                    for side in fits.keys() & names
                }

    def _scene(self, frameset: Frameset, hands: Mapping[str, Pose], name: str) -> ObjectScene:
        return ObjectScene(frameset, hands, [body for body in self._present.values() if body and body.name != name])

    def _follow(self, name: str, scene: ObjectScene) -> None:
        """A hand that goes for it ends the doubt."""
        track = self._tracks[name]
        body = track.step(scene)
        if body:
            well_seen = body.confidence > self._method.well_seen_confidence
            body = replace(body, well_seen=well_seen, touches=self._touches.get(name, {}))
            if self._scores[name] < inf and is_reached(track.prop, body.pose, scene.hands.values()):
                self._scores[name] = inf
        self._present[name] = body

    def _is_due(self, name: str, frameset: Frameset) -> bool:
        if name in self._clicks:
            return frameset.index == self._clicks[name].frame
        interval = self._modality.search_intervals_s[name in self._scores]
        return self._scores.get(name) != inf and frameset.time - self._searched.get(name, -inf) > interval

    def _search(self, prop: Prop, scene: ObjectScene) -> None:
        name = prop.name
        click = self._clicks.get(name)
        self._searched[name] = scene.frameset.time
        best = self._scores[name] + OBJECT_CHOICE.replace_score if self._present.get(name) else OBJECT_CHOICE.good_score
        chosen = None
        for detection in detections_of(self._modality, prop, scene, click, stop_at_first=True):
            score = inf if click else with_bonus(prop, detection, fingertips_of(scene.hands.values()))
            if score > best:
                best = score
                chosen = detection
        if chosen:
            self._scores[name] = best
            self._tracks[name] = ObjectTrack(self._modality, prop, chosen, scene)
            self._follow(name, scene)
