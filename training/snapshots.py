"""Random colour pictures of a hand, with the places of its nails, and the faults that cheap cameras add."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.geometry.camera import Camera
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import frame_along, rotvec_from_matrix, unit
from handtake.model.body import POSITION, ROTATION
from handtake.model.hand import default_hand
from handtake.model.nails import nail_vertices
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.synth import scenery
from handtake.synth.color import photograph
from handtake.synth.look import Look, backdrop
from handtake.synth.poses import random_hands

_SPAN, _SCALES = 0.19, (600, 3000)  # metres across a picture; pixels a metre
_FACING, _EDGE_ON = 0.4, -0.1  # cosines from a nail to the camera: it shows plainly; it has turned away


@dataclass(frozen=True, eq=False)
class Snapshot:
    picture: Array
    pixels_a_metre: float  # as a tracker would have it: a little off
    tone: float
    nails: Array  # (N, 2) column and row of those that show plainly
    glimpsed: Array  # the same of those seen edge on or in part, which are neither to be found nor wrong to find
    tips: Array  # the same of every nail, hidden or not


def snapshots(count: int, rng: np.random.Generator) -> Iterator[Snapshot]:
    for _ in range(count):
        scale, distance = np.exp(rng.uniform(*np.log(_SCALES))), rng.uniform(0.35, 1.0)
        side, focal = round(_SPAN * scale), scale * distance
        camera = Camera(side, side, focal, focal, (side - 1) / 2, (side - 1) / 2)
        hands = [_hand(np.array([0, 0, distance]), rng)]
        if rng.random() < 0.15:
            hands.append(_hand(np.array([*rng.normal(0, 0.05, 2), distance + 0.11]), rng))
        solids = scenery.held(hands[0], rng) if rng.random() < 0.25 else []
        look = Look.random(rng)
        if rng.random() < 0.5:  # most real nails are hard to see
            faint = replace(look.skin, nail_contrast=rng.uniform(0.1, 0.7), nail_edge=rng.uniform(0, 0.8))
            look = replace(look, skin=faint)
        if rng.random() < 0.3:  # a hard light from one side or from behind
            look = replace(look, ambient=look.ambient / 2, lights=look.lights * np.repeat([1, rng.uniform(1, 2.5)], 3))
        behind = cv2.resize(backdrop(rng, 200, 200, look.wall, 2.5 * look.clutter**2), (side, side))
        colored = [(solid, tuple(rng.integers(20, 240, 3))) for solid in solids]
        picture = photograph(camera, np.eye(4), hands, colored, look, rng, behind)

        raster = Raster.empty(camera)
        for solid in (*solids, *((hand.vertices, hand.body.triangles) for hand in hands)):
            raster.draw(*solid)
        middles = np.concatenate([hand.vertices[nail_vertices(hand.body)] for hand in hands])
        normals = np.concatenate([hand.normals[nail_vertices(hand.body)] for hand in hands])
        pixels, facing = camera.project(middles), -(normals * unit(middles)).sum(1)
        around = pixels[:, None] + 0.003 * scale * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
        u, v = np.round(around).astype(int).clip(0, side - 1).transpose(2, 0, 1)
        clear = raster.depth[v, u] > middles[:, 2:] - 0.008
        plain = clear.all(1) & (facing > _FACING) & (np.abs(pixels - side / 2) < side / 2 - 0.006 * scale).all(1)
        glimpsed = ~plain & clear.any(1) & (facing > _EDGE_ON)
        told = scale * np.exp(rng.normal(0, 0.05))
        yield Snapshot(picture, told, look.skin.tone, pixels[plain], pixels[glimpsed], pixels)


def worn(snapshot: Snapshot, rng: np.random.Generator) -> Array:
    """The picture after motion, sharpening, a camera's own idea of colour and contrast, and compression."""
    picture, millimetre = snapshot.picture.astype(np.float32), snapshot.pixels_a_metre / 1000
    if rng.random() < 0.3:
        streak, turn = np.zeros((15, 15), np.float32), rng.uniform(0, np.pi)
        reach = np.round(rng.uniform(0.5, 2.2) * millimetre * np.array([np.cos(turn), np.sin(turn)])).astype(int)
        cv2.line(streak, (7 - reach).tolist(), (7 + reach).tolist(), 1.0)
        picture = cv2.filter2D(picture, -1, streak / streak.sum())
    if rng.random() < 0.6:
        picture += rng.uniform(-1, 1) * (picture - cv2.GaussianBlur(picture, (0, 0), rng.uniform(0.8, 1.6)))
    vivid, gains = rng.uniform(0.5, 1.15), np.exp(rng.normal(0, 0.035, 3) + rng.normal(0, 0.14))
    picture = cv2.transform(picture, (vivid * np.eye(3) + (1 - vivid) / 3) * gains[:, None])
    curve = 255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0.05, 0.18))
    levels = cv2.LUT(picture.clip(0, 255).astype(np.uint8), curve.round().astype(np.uint8))
    return cv2.imdecode(cv2.imencode(".jpg", levels, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(55, 98))])[1], 1)


def _hand(centre: Array, rng: np.random.Generator) -> Pose:
    body = default_hand("left" if rng.random() < 0.5 else "right")
    (x,) = random_hands(body, rng, 1, signs=rng.random() < 0.25, grips=rng.random() < 0.3)
    if rng.random() < 0.25:
        x[body.angles] *= rng.uniform(0, 0.6)
    back = rng.normal((0, 0, int(rng.choice([-1, 0, 1], p=[0.5, 0.25, 0.25]))), 0.5)
    x[ROTATION] = rotvec_from_matrix(frame_along(rng.standard_normal(3) * (1, 1, 0.6), back))
    x[body.size] = rng.normal(0, 0.07)
    x[POSITION] = centre - Pose(body, x.copy()).joints[2:].mean(0)
    return Pose(body, x)
