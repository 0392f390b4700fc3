"""Random labelled depth pictures, which the detectors are trained on."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.geometry.camera import Camera
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import cross, frame_along, matrix_from_rotvec, rotvec_from_matrix, unit
from handtake.model.body import POSITION, ROTATION
from handtake.model.hand import ARM, PALM_PART, default_hand, face_parts, hand_vertices, point_parts
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.synth import scenery
from handtake.synth.sensor import SENSORS
from handtake.synth.solids import Solid

SECOND_HAND = 8  # added to the part labels of the second hand
_SENSOR_SHARES = {"time-of-flight": 0.45, "structured-light": 0.2, "stereo": 0.35}
_FAR_STEREO = replace(SENSORS["stereo"], blur=0.0105, swell=0.0045, rim=0.1, baseline=0.02)


@dataclass(frozen=True, eq=False)
class Sample:
    camera: Camera
    depth: Array  # metres, 0 where there is no reading
    parts: Array  # labels as in `model.hand`
    hands: list[Pose]  # none, or a right hand and perhaps another of either side
    focus: Array  # the first hand's centre, or where it would be


def random_scene(
    hands: Array,
    rng: np.random.Generator,
    pixels: int,
    span: float,
    empty: float,
    away: float = 0.0,
    tabletop: bool = False,
) -> Sample:
    """A picture `pixels` square and `span` metres across at an average hand. A share `empty` have no hand.

    `hands` holds two parameter vectors, as `random_hands` makes them. A share `away` of the hands point away from
    the camera, as one's own do, so that the forearm comes before them. On a `tabletop` the hand reaches down, often
    holds something, and is mostly seen by a stereo sensor from afar, which melts it into the table.
    """
    distance, size = np.exp(rng.uniform(np.log(0.24), np.log(1.5))), np.exp(rng.normal(0.02, 0.12))
    focal = pixels * distance / (span * size)
    camera = Camera(pixels, pixels, focal, focal, (pixels - 1) / 2, (pixels - 1) / 2)
    focus = np.array([*rng.uniform(-0.04, 0.04, 2) * span, distance])
    up = unit(np.r_[rng.normal(0, 0.8, 2), -1]) if tabletop else None
    first = _random_hand(hands[0], "right", focus, size, rng, away, up)
    poses = [] if rng.random() < empty else [first]
    if poses and rng.random() < 0.14:
        beside = focus + unit(rng.standard_normal(3) * (1, 1, 0.7)) * rng.uniform(0.08, 0.22) * size
        poses.append(_random_hand(hands[1], "left" if rng.random() < 0.85 else "right", beside, size, rng))

    raster, labels = Raster.empty(camera), [np.zeros(1, np.uint8)]

    def draw(solids: list[Solid], label: Array | int) -> None:
        for vertices, triangles in solids:
            raster.draw(vertices, triangles, sum(map(len, labels)))
            labels.append(np.broadcast_to(np.asarray(label, np.uint8), len(triangles)))

    for k, pose in enumerate(poses):
        body = pose.body
        draw([(_lumpy(pose, rng), body.triangles)], face_parts(body) + k * SECOND_HAND)
        draw(scenery.arm(pose, rng, sleeve=rng.random() < 0.35), ARM + k * SECOND_HAND)
    if poses and rng.random() < (0.6 if tabletop else 0.24):
        draw(scenery.held(first, rng), 0)
    draw(_surroundings(first, focus, bool(poses), rng) if up is None else _tabletop(first, focus, up, rng), 0)

    kind = rng.choice(list(_SENSOR_SHARES), p=list(_SENSOR_SHARES.values()))
    sensor = _FAR_STEREO if tabletop and rng.random() < 0.7 else SENSORS[str(kind)]
    depth = sensor.varied(rng).capture(raster.depth, focal, distance, rng)
    parts = _spread(np.concatenate(labels)[np.maximum(raster.face, 0)], raster.depth, depth)
    if rng.random() < 0.1:  # the picture's edge, or the end of the sensor's range
        turn = rng.uniform(0, 2 * np.pi)
        v, u = np.indices(depth.shape) - pixels / 2
        depth[u * np.cos(turn) + v * np.sin(turn) > rng.uniform(0.03, 0.16) / span * pixels] = 0
    if rng.random() < 0.15:
        depth[depth > distance + rng.uniform(0.08, 0.3)] = 0
    parts[depth == 0] = 0
    seen = ((parts >= PALM_PART) & (parts < SECOND_HAND)).sum() * (span / pixels) ** 2
    if poses and seen < 0.0022:  # square metres: too little of the hand shows for anyone to tell
        return random_scene(hands, rng, pixels, span, 0.0, away, tabletop)
    return Sample(camera, depth, parts, poses, focus)


def _random_hand(
    hand: Array,
    side: str,
    centre: Array,
    size: float,
    rng: np.random.Generator,
    away: float = 0.0,
    up: Array | None = None,
) -> Pose:
    body, x = default_hand(side), hand.copy()
    x[body.angles] += rng.normal(0, 0.025, len(body.skeleton.angles))
    x[body.size] = np.log(size)
    axes = scenery.random_axes(rng)
    if rng.random() < 0.6:  # people mostly show a camera the palm or the back
        axes = frame_along(rng.standard_normal(3) * (1, 1, 0.5), rng.normal((0, 0, int(rng.choice([-1, 1]))), 0.55))
    if away and rng.random() < away:
        axes = frame_along(rng.normal((0, -0.6, 1), 0.35), rng.standard_normal(3))
    if up is not None:  # the fingers lie along the table, with the back up or rolled toward the little finger
        along = unit(cross(up, rng.standard_normal(3))) + up * rng.normal(-0.05, 0.3)
        axes = frame_along(along, up) @ matrix_from_rotvec(np.array([0, rng.normal(0.45, 0.5), 0]))
    x[ROTATION] = rotvec_from_matrix(axes)
    pose = Pose(body, x.copy())
    x[POSITION] = centre - pose.joints.mean(0)
    return Pose(body, x, pose)


def _lumpy(pose: Pose, rng: np.random.Generator) -> Array:
    """The skin with smooth bumps, so that a detector cannot learn our one mesh by heart."""
    waves = pose.body.points[pose.body.skin].astype(np.float32) @ rng.normal(0, 70, (3, 4)).astype(np.float32)
    bumps = np.sin(waves + rng.uniform(0, 7, 4).astype(np.float32)) @ rng.normal(0, 0.0006, 4)
    fleshy = np.where(point_parts(pose.body)[pose.body.skin] <= PALM_PART, 2.0, 0.7)
    return pose.vertices + pose.normals * (bumps * fleshy + rng.normal(0.0002, 0.0005))[:, None]


def _surroundings(hand: Pose, focus: Array, present: bool, rng: np.random.Generator) -> list[Solid]:
    solids, kind = [], rng.random() * (1.0 if present else 0.65)
    if kind < 0.36:
        normal = matrix_from_rotvec(np.r_[rng.normal(0, 0.55, 2).clip(-0.9, 0.9), 0]) @ (0, 0, -1)
        back = unit(hand.transforms[0, :, 2])
        if abs(back[2]) > 0.4 and rng.random() < 0.6:  # lying on it, or nearly
            normal = unit(rng.normal(back * -np.sign(back[2]), 0.1))
        gap = 0.0 if rng.random() < 0.4 else rng.exponential(0.06)
        lowest = ((hand.vertices - focus) @ normal).min() if present else 0.0
        solids += scenery.table(focus + normal * (lowest - gap + 0.002), normal, rng)
    elif kind < 0.58:
        behind = hand.vertices[:, 2].max() - focus[2] + rng.exponential(0.1) if present else 0.0
        solids += scenery.person(focus + np.array([0, 0, behind]), rng)
    if rng.random() < (0.3 if present else 0.6) or not (present or solids):
        solids += scenery.clutter(focus, 0.11 * hand.size if present else 0.0, rng)
    if rng.random() < 0.5:
        wall = focus + np.array([0, 0, rng.uniform(0.25, 1.5)])
        solids += scenery.table(wall, unit(rng.normal((0, 0, -1), 0.25)), rng)[:1]
    return solids


def _tabletop(hand: Pose, focus: Array, up: Array, rng: np.random.Generator) -> list[Solid]:
    lowest = ((hand.vertices[hand_vertices(hand.body)] - focus) @ up).min()
    gap = 0.0 if rng.random() < 0.5 else rng.exponential(0.06)
    solids = scenery.table(focus + up * (lowest - gap + 0.002), up, rng)
    return solids + (scenery.clutter(focus, 0.11 * hand.size, rng) if rng.random() < 0.15 else [])


def _spread(parts: Array, clean: Array, noisy: Array) -> Array:
    """Give a pixel that a sensor pulled forward the label of the surface that it was pulled to."""
    pulled = (noisy > 0) & (noisy < clean - 0.012)
    return np.where(pulled, cv2.dilate(parts, np.ones((5, 5), np.uint8)), parts)
