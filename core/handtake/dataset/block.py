"""A block of frames, as a worker renders it: the bytes of its files, and its share of each list of labels."""

import threading
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.dataset import bop, coco
from handtake.dataset.acts import Moment
from handtake.dataset.colour import Rastered, Shot, Traced
from handtake.dataset.labels import Seen, seen_by, visibility
from handtake.dataset.layout import DEPTH_UNIT, LABELS, TRUTH, compact, picture_name
from handtake.dataset.recipe import Recipe
from handtake.dataset.scene import FIRST_PROP, Scene
from handtake.dataset.stock import Stock
from handtake.dataset.views import View
from handtake.geometry.rigid import carried
from handtake.geometry.rotation import quaternions_from_matrices
from handtake.model.anatomy import JOINTS, SIDES
from handtake.model.hand import hand_length
from handtake.model.prop import ORIGIN
from handtake.take.contact import PARTS
from handtake.take.table import rows_of
from handtake.tracking.touching import TOUCH, part_gaps

_LOADING = threading.Lock()
_JPEG = [cv2.IMWRITE_JPEG_QUALITY, 92]


def render_block(recipe: str, job: str, start: int, stop: int) -> tuple[dict[str, bytes | str], dict[str, str]]:
    """Files by their names, of which text names another file that is the same; and lines, by their lists' names.

    `job` changes when a file that the recipe names does.
    """
    with _LOADING:
        stock = _stock(recipe, job)
    block, length = _Block(stock, {}, defaultdict(list)), stock.recipe.sequence.length
    block.files |= bop.models(stock) if start == 0 else {}
    for number in range(start // length, (stop - 1) // length + 1):
        scene = Scene(stock, number)
        painter = (kind := {"raster": Rastered, "cycles": Traced}.get(stock.recipe.render.renderer)) and kind(scene)
        for frame in range(max(start, number * length), min(stop, (number + 1) * length)):
            block.add(scene, painter, frame)
    return block.files, {name: "".join(lines) for name, lines in block.lists.items()}


@lru_cache(maxsize=1)
def _stock(recipe: str, job: str) -> Stock:
    return Stock.of(Recipe().changed(tomllib.loads(recipe)))


@dataclass(eq=False)
class _Block:
    stock: Stock
    files: dict[str, bytes | str]
    lists: dict[str, list[str]]

    def add(self, scene: Scene, painter: Any, frame: int) -> None:
        views, row = self.stock.views, frame % self.stock.recipe.sequence.length
        moment = scene.at(row)
        pieces, labels = scene.pieces(moment), self._labels(scene, moment, frame)
        shots = (
            painter.shots(moment, pieces, [scene.rng(3, row, k) for k in range(len(views.all))]) if painter else None
        )
        for k, view in enumerate(views.all):
            seen, first = seen_by(view, pieces, scene.walls, shots and shots[k].depth), 0
            depth = _noisy(scene, view, seen, scene.rng(4, row, k))
            names, image = self._pictures(view, frame, seen, depth, shots and shots[k]), frame * len(views.all) + k + 1
            self.lists[coco.IMAGES].append(coco.image(image, names[0], view, frame))
            for (side, pose), own in zip(moment.hands.items(), labels["hands"], strict=True):
                joints = carried(view.camera_from_stage, pose.joints)
                pixels, shown = (
                    view.camera.project(joints),
                    visibility(pose, joints, view.camera, seen, first, own["instance"]),
                )
                own["views"][view.name] = {"pixels": pixels.round(2).tolist(), "visibility": shown.tolist()}
                self.lists[coco.ANNOTATIONS].append(
                    coco.annotation(image, side, pixels, shown, seen.instances == own["instance"])
                )
                first += len(pose.body.triangles)
            if moment.props:
                files, lines = bop.entries(self.stock, k, frame, moment, pieces, seen, depth, names)
                self.files |= files
                for name, line in lines.items():
                    self.lists[name].append(line)
        self.lists[LABELS].append(compact(labels) + "\n")

    def _pictures(self, view: View, frame: int, seen: Seen, depth: Array, shot: Shot | None) -> list[str]:
        """The names of its colour, if it has any, and of its depth."""
        pictures = {"color": shot.color} if shot else {}
        pictures |= {
            "depth": _stored(depth),
            "clean": _stored(seen.depth),
            "parts": seen.parts,
            "instances": seen.instances,
        }
        names = [picture_name(self.stock.views.folder(view), kind, frame) for kind in pictures]
        for name, picture in zip(names, pictures.values(), strict=True):
            self.files[name] = cv2.imencode(name[-4:], picture, _JPEG if picture.ndim == 3 else [])[1].tobytes()
        return names[:-3]

    def _labels(self, scene: Scene, moment: Moment, frame: int) -> dict[str, Any]:
        """All that no camera comes into. Its rows of the truth are written too."""
        world_from_stage, time, hands, props = (
            self.stock.views.world_from_stage,
            frame / self.stock.recipe.sequence.fps,
            [],
            [],
        )
        for side, pose in moment.hands.items():
            joints, bones = (
                carried(world_from_stage, pose.joints),
                pose.world_from_bone[pose.body.bones[: len(JOINTS), 0]],
            )
            turns = quaternions_from_matrices(world_from_stage[:3, :3] @ bones[:, :3, :3])
            self.lists[TRUTH].append(rows_of(frame, time, side, JOINTS, np.hstack([joints, turns]), 1.0))
            own = {
                "side": side,
                "instance": SIDES.index(side) + 1,
                "length": round(hand_length(pose), 5),
                "gesture": moment.gestures.get(side),
            }
            own |= {"angles": pose.angles.round(4).tolist(), "joints": joints.round(5).tolist()}
            hands.append(own | {"contacts": _contacts(moment, side), "views": {}})
        for prop, place in moment.props.items():
            place = world_from_stage @ place
            numbers = np.append(place[:3, 3], quaternions_from_matrices(place[:3, :3]))
            self.lists[TRUTH].append(rows_of(frame, time, prop.name, [ORIGIN], numbers[None], 1.0))
            instance = FIRST_PROP - 1 + self.stock.prop_numbers[prop]
            props.append({"name": prop.name, "instance": instance, "world_from_prop": place.round(6).tolist()})
        look = {
            "tone": round(scene.look.skin.tone, 3),
            "sleeve": scene.look.sleeve is not None,
            "sensor": scene.sensor_name,
        }
        return {"frame": frame, "scene": scene.number, **look, "hands": hands, "props": props}


def _contacts(moment: Moment, side: str) -> dict[str, list[str]]:
    """The parts that touch each other body."""
    hand = moment.hands[side]
    gaps = {name: part_gaps(hand, other, None) for name, other in moment.hands.items() if name != side}
    gaps |= {prop.name: part_gaps(hand, prop.placed(place), prop) for prop, place in moment.props.items()}
    return {name: [PARTS[k] for k in np.flatnonzero(own < TOUCH)] for name, own in gaps.items() if own.min() < TOUCH}


def _noisy(scene: Scene, view: View, seen: Seen, rng: np.random.Generator) -> Array:
    if scene.sensor is None:
        return seen.depth
    places = [pose.joints[0] for pose in scene.first.hands.values()]
    distance = max(float(np.linalg.norm(np.mean(places, axis=0) - view.place)), 0.2)
    return scene.sensor.capture(seen.depth, view.camera.fx, distance, rng, scene.projector)


def _stored(depth: Array) -> Array:
    """What is out of range becomes no reading."""
    return (
        cv2.threshold(depth * np.float32(1 / DEPTH_UNIT) + np.float32(0.5), 65534, 0, cv2.THRESH_TOZERO_INV)[1]
        .clip(0)
        .astype(np.uint16)
    )
