"""A scene's colour pictures, by our rasteriser or by Cycles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.dataset.acts import Moment
from handtake.dataset.backgrounds import cropped, drawn_from
from handtake.dataset.scene import BACKGROUND, Piece, Scene
from handtake.footage.pictures import exr_channels
from handtake.geometry.rotation import frame_along, unit
from handtake.running import threads_allowed
from handtake.synth.atlas import skin_atlas
from handtake.synth.color import developed, photograph, seen_in, srgb
from handtake.synth.limbs import Limb, arm_marks
from handtake.synth.look import backdrop
from handtake.take.outputs import blender

_SKY = (96, 48)  # pixels of the panorama that lights a scene: it is blurred, which softens the sun
_BALANCE = 0.8  # how much of the light's colour a camera takes out
_LAMP = (0.1, 0.6)  # the share of the light that comes from a lamp on the camera's side
_BRIGHTEST = 0.55  # that a background's median may be


@dataclass(frozen=True, eq=False)
class Shot:
    color: Array
    depth: Array | None = None  # the renderer's own


class Rastered:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    def shots(self, moment: Moment, pieces: Sequence[Piece], rngs: Sequence[np.random.Generator]) -> list[Shot]:
        limbs, look = [Limb.of(pose) for pose in moment.hands.values()], self.scene.look
        solids = [
            ((p.vertices, np.vstack([p.triangles, *[p.triangles[:, ::-1]] * p.two_sided])), srgb(p.color))
            for p in pieces
            if p.color is not None and p.kind != "sleeve"
        ]
        return [
            Shot(photograph(view.camera, view.camera_from_stage, limbs, solids, look, rng, behind))
            for view, rng, behind in zip(self.scene.stock.views.all, rngs, self._behind, strict=True)
        ]

    @cached_property
    def _behind(self) -> list[Array]:
        scene, look, rng = self.scene, self.scene.look, self.scene.rng(BACKGROUND)
        if scene.stock.pictures:
            return _backgrounds(scene, *drawn_from(scene.stock.pictures, rng), _room(scene, rng), rng)
        return [
            backdrop(rng, view.camera.width, view.camera.height, look.wall, look.clutter)
            for view in scene.stock.views.all
        ]


class Traced:
    """Cycles draws the meshes. What is behind them, and the camera's faults, are added here."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self._atlases, stock = scene, dict[str, tuple[Array, Array]](), scene.stock
        self._blender, rng = blender(Path("A render by Cycles")).studio(), scene.rng(BACKGROUND)
        self._setting: dict[str, Any] = {"blend": stock.recipe.scene.blend, "samples": stock.recipe.render.samples}
        self._setting |= {"threads": threads_allowed(), "pattern": rng.random(4).tolist()}
        self._behind = [np.zeros(3, np.float32)] * len(stock.views.all)
        if not stock.recipe.scene.blend:
            room, (picture, whole) = _room(scene, rng), drawn_from(stock.pictures or self._blender.panoramas(), rng)
            sky = picture if whole else drawn_from(self._blender.panoramas(), rng)[0]
            small, lamp = cv2.resize(sky, _SKY, interpolation=cv2.INTER_AREA), rng.uniform(*_LAMP)
            light = _light_on(small, -room[2])
            gain = (1 / light.mean()) * (light.mean() / light) ** _BALANCE
            self._setting["light"] = {
                "sky": small * gain * (1 - lamp),
                "room": room,
                "lamp": lamp,
                "way": unit(rng.normal((0, -0.4, -1), 0.45)),
            }
            self._behind = _backgrounds(
                scene, picture * gain.astype(np.float32) if whole else picture, whole, room, rng
            )

    def shots(self, moment: Moment, pieces: Sequence[Piece], rngs: Sequence[np.random.Generator]) -> list[Shot]:
        for side, pose in moment.hands.items():
            if side not in self._atlases:
                self._atlases[side] = skin_atlas(arm_marks(pose.body), pose.body.triangles, self.scene.look.skin)
        atlases, views, shots = [self._atlases[side] for side in moment.hands], self.scene.stock.views.all, []
        files = self._blender.render(pieces=pieces, atlases=atlases, views=views, **self._setting)
        for file, behind, rng in zip(files, self._behind, rngs, strict=True):
            layers = {
                ".".join(name.split(".")[-2:]): own for name, own in exr_channels(file, "Cycles' picture").items()
            }
            color, cover, depth = (
                np.dstack([layers[f"combined.{c}"] for c in "bgr"]),
                layers["combined.a"],
                layers["depth.z"],
            )
            picture = (color + (1 - cover[..., None]) * behind).astype(np.float32)
            shots.append(
                Shot(
                    developed(picture, self.scene.look, rng),
                    np.where((depth > 0) & (depth < 1e3), depth, np.float32(np.inf)),
                )
            )
        return shots


def _room(scene: Scene, rng: np.random.Generator) -> Array:
    """stage_from_room: a panorama stands upright, and faces any way."""
    return frame_along(-scene.around.up, rng.standard_normal(3))


def _backgrounds(scene: Scene, picture: Array, whole: bool, room: Array, rng: np.random.Generator) -> list[Array]:
    """Each camera's. They show as they were given, whatever the exposure, unless that would be glaring."""
    views = scene.stock.views.all
    if not whole:
        return [cropped(picture, view.camera, rng) / np.float32(scene.look.exposure) for view in views]
    blur = 0.6 * views[0].camera.fx * np.pi / len(picture)  # so that its own pixels do not show
    seen = [
        cv2.GaussianBlur(seen_in(picture, view.camera, view.camera_from_stage[:3, :3] @ room), (0, 0), blur)
        for view in views
    ]
    return [
        own * np.float32(min(1, _BRIGHTEST / (scene.look.exposure * np.median(seen[0][::8, ::8]) + 1e-9)))
        for own in seen
    ]


def _light_on(sky: Array, facing: Array) -> Array:
    """The colour of white skin under a panorama: mostly of skin that faces this way, and partly of all."""
    down, around = np.meshgrid(*((np.arange(count) + 0.5) / len(sky) * np.pi for count in sky.shape[:2]), indexing="ij")
    ways = np.dstack([-np.sin(down) * np.sin(around), -np.cos(down), -np.sin(down) * np.cos(around)])
    weights = np.sin(down) * (np.maximum(ways @ facing, 0) + 0.1)
    return np.tensordot(weights, sky, 2) / weights.sum() + 1e-9
