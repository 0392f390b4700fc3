"""Which of the things that look like a prop is the one: the best likeness, and rather one that a hand goes for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from handtake.errors import HandtakeError
from handtake.geometry.camera import Camera
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.support.files import parsing
from handtake.tracking.config.objects import OBJECT_CHOICE
from handtake.tracking.methods.method import Method
from handtake.tracking.objects.depth import DepthObjects
from handtake.tracking.objects.modality import ObjectDetection, ObjectModality, ObjectSearch
from handtake.tracking.objects.regions import RegionObjects
from handtake.tracking.objects.track import ObjectScene, fingertips_of, is_near, overlaps


@dataclass(frozen=True)
class Click:
    frame: int
    pixel: Array


def object_modalities(method: Method, has_depth: bool, has_color: bool) -> list[ObjectModality]:
    """The best first. A prop with no colour of its own may still show in the first of several cameras' depth."""
    modalities: list[ObjectModality] = [RegionObjects()] if has_color and not method.led_by_depth else []
    return [*modalities, DepthObjects(method.object_terms)] if has_depth else modalities


def detections_of(
    modality: ObjectModality, prop: Prop, scene: ObjectScene, click: Click | None = None, stop_at_first: bool = False
) -> list[ObjectDetection]:
    """The passable ones, except where another prop is. A `stop_at_first` search ends at a good likeness in a hand."""

    def is_free(detection: ObjectDetection) -> bool:
        return not overlaps(prop, detection.fit.pose, scene.others)

    def is_certain(detection: ObjectDetection) -> bool:
        score = with_bonus(prop, detection, fingertips_of(scene.hands.values()))
        return stop_at_first and score > OBJECT_CHOICE.certain_score and is_free(detection)

    search = ObjectSearch(prop, list(scene.hands.values()), {}, click.pixel if click else None, ends_at=is_certain)
    least = OBJECT_CHOICE.min_clicked_score if click else OBJECT_CHOICE.min_score
    detections = modality.detect(scene.frameset, search) if modality.can_see(scene.frameset) else []
    return [detection for detection in detections if detection.score > least and is_free(detection)]


def with_bonus(prop: Prop, detection: ObjectDetection, fingertips: Sequence[Array]) -> float:
    """Its score. `fingertips` are (N, 3) places where they have been."""
    return detection.score + OBJECT_CHOICE.handled_bonus * is_near(prop, detection.fit.pose, fingertips)


def checked_clicks(
    clicks: Mapping[str, tuple[int, float, float]], props: Collection[str], camera: Camera, frames: range
) -> dict[str, Click]:
    if not isinstance(clicks, Mapping):
        raise HandtakeError('clicks must give a prop\'s name a frame, a column and a row, such as {"ball": (0, 9, 9)}.')
    if strays := [name for name in clicks if name not in props]:
        raise HandtakeError(f"There is a click for {strays[0]!r}, but no prop of that name. Declare it, with --prop.")
    return {name: checked_click(name, click, camera, frames) for name, click in clicks.items()}


def checked_click(name: str, click: tuple[int, float, float], camera: Camera, frames: range) -> Click:
    with parsing(f"The click for {name}", "a frame, a column and a row", "Give three numbers."):
        frame, x, y = map(float, click)
    if not (frame.is_integer() and int(frame) in frames):
        raise HandtakeError(
            f"The click for {name} is on frame {frame:g}, which is not tracked. "
            f"Choose one from {frames[0]} to {frames[-1]}."
        )
    if not (-1 < x < camera.width and -1 < y < camera.height):
        raise HandtakeError(
            f"The click for {name} is at {x:g},{y:g}, outside the picture. "
            f"Give a pixel of its {camera.width} by {camera.height}, counted from the top left."
        )
    return Click(int(frame), np.array([x, y]))
