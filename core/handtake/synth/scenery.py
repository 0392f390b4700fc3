"""Random things around a hand: its arm and sleeve, a person, a table, clutter, and something held.

Everything is in the camera's frame.
"""

import numpy as np

from handtake.geometry.rotation import frame_along, unit
from handtake.model.anatomy import TIPS
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.synth.solids import Solid, lathe, placed, tiles, unit_solid

_KINDS = ("ball", "rod", "box")
_TO_CAMERA = np.array([0.0, 0.0, -1.0])


def random_axes(rng: np.random.Generator) -> Array:
    return frame_along(rng.standard_normal(3), rng.standard_normal(3))


def arm(pose: Pose, rng: np.random.Generator, sleeve: bool) -> list[Solid]:
    """The rest of the forearm, bare or in a sleeve, and the upper arm."""
    body = pose.body
    bone = body.skeleton.bones.index("forearm")
    frame = pose.world_from_bone[bone]
    axes, wrist, stub = frame[:3, :3], frame[:3, 3], -body.skeleton.tails[bone, 1]
    rest = pose.rest_points[body.skin]
    width, _, depth = np.abs(rest[rest[:, 1] < -0.85 * stub]).max(0)
    length, girth = rng.uniform(0.23, 0.29), rng.uniform(1.1, 1.45)
    heights = np.array([0.9 * stub, 0.15, 0.2, length, length + 0.03])
    radii = np.array([0.96, (1 + girth) / 2, girth, girth, 0.6 * girth])
    solids = [placed(lathe(heights, radii), wrist, axes * pose.size, (width, 1, depth))]
    if sleeve:
        heights = np.linspace(rng.uniform(-0.005, 0.12), length + 0.03, 12)
        radii = rng.uniform(0.03, 0.043) + 0.07 * heights[:, None] + rng.normal(0, rng.uniform(0, 0.004), (12, 16))
        solids.append(placed(lathe(heights, radii), wrist, axes * pose.size, (1, 1, rng.uniform(0.75, 1.1))))
    elif rng.random() < 0.15:  # a watch
        place = wrist + axes[:, 1] * rng.uniform(0.015, 0.05) * pose.size
        solids.append(placed(unit_solid("rod"), place, axes * pose.size, (width * 0.98, 0.01, depth * 1.1)))
    upward = unit(axes[:, 1] + rng.normal(0, 0.8, 3) + (0, 0, 0.3))
    middle = wrist + (axes[:, 1] * length + upward * 0.13) * pose.size
    upper = frame_along(upward, rng.standard_normal(3)) * pose.size
    return [*solids, placed(unit_solid("ball"), middle, upper, (0.052, 0.2, 0.052))]


def person(near: Array, rng: np.random.Generator) -> list[Solid]:
    """A head, torso and hanging arms, facing roughly toward the camera, with the face or the chest at `near`."""
    roll = rng.uniform(0, 2 * np.pi)
    axes = frame_along(np.array([np.cos(roll), np.sin(roll), rng.normal(0, 0.25)]), rng.normal(_TO_CAMERA, 0.4))
    axes = axes * rng.uniform(0.85, 1.15)
    head = near + axes @ (rng.normal(0, 0.1), rng.choice([0.0, 0.3]) + rng.normal(0, 0.1), -0.11)
    ball = unit_solid("ball")
    parts: list[tuple[tuple[float, ...], tuple[float, ...]]] = [
        ((0, 0, 0), (0.078, 0.108, 0.098)),
        ((0, -0.012, 0.092), (0.017, 0.028, 0.024)),
        ((0, -0.075, 0.045), (0.048, 0.045, 0.042)),
        ((0, -0.13, -0.02), (0.055, 0.1, 0.055)),
        ((0, -0.23, -0.02), (0.21, 0.08, 0.08)),
    ]
    for side in (-1, 1):
        parts.append(((side * 0.078, 0, -0.005), (0.012, 0.03, 0.018)))
        parts.append(((side * rng.uniform(0.19, 0.25), -0.42, rng.normal(0, 0.03)), (0.052, 0.26, 0.055)))
    heights = np.linspace(-0.95, -0.18, 16)
    radii = np.minimum(1, (-0.15 - heights) * 12)[:, None] + rng.normal(0, rng.uniform(0, 0.04), (16, 16))
    torso = placed(lathe(heights, radii), head, axes, (rng.uniform(0.16, 0.21), 1, rng.uniform(0.1, 0.14)))
    return [torso, *(placed(ball, head + axes @ place, axes, half) for place, half in parts)]


def table(point: Array, normal: Array, rng: np.random.Generator) -> list[Solid]:
    """A top through `point`, whose edge may be in view, with things standing on it."""
    axes = frame_along(normal, rng.standard_normal(3))
    shift = rng.uniform(0.4, 0.78) if rng.random() < 0.3 else 0.0
    solids = [placed(tiles(), point + axes[:, 0] * shift, axes, (0.8, 1, 0.8))]
    for _ in range(rng.integers(0, 6)):
        half = np.exp(rng.uniform(np.log(0.01), np.log(0.08), 3))
        turn, away = rng.uniform(0, 2 * np.pi), rng.uniform(0.1, 0.4)
        place = point + axes @ (away * np.cos(turn), half[1], away * np.sin(turn))
        solids.append(placed(unit_solid(rng.choice(_KINDS)), place, frame_along(normal, rng.standard_normal(3)), half))
    return solids


def clutter(around: Array, clear: float, rng: np.random.Generator) -> list[Solid]:
    """Things of any size beside, behind and before `around`, no nearer to it than `clear`."""
    solids = []
    for _ in range(rng.integers(1, 8)):
        half = np.exp(rng.uniform(np.log(0.005), np.log(0.11), 3))
        way = unit(rng.standard_normal(3) * (1, 1, 0.6) + (0, 0, 0.3))
        place, axes = around + way * (clear * (1 + half.max() / 0.12) + rng.uniform(0, 0.2)), random_axes(rng)
        solids.append(placed(unit_solid(rng.choice(_KINDS)), place, axes, half))
        for _ in range(rng.integers(1, 4) if rng.random() < 0.3 else 0):  # handles, legs and leaves
            part = np.exp(rng.uniform(np.log(0.005), np.log(0.06), 3))
            spot = place + axes @ (half * unit(rng.standard_normal(3)))
            solids.append(placed(unit_solid(rng.choice(_KINDS)), spot, random_axes(rng), part))
    return solids


def held(pose: Pose, rng: np.random.Generator) -> list[Solid]:
    """The largest ball, rod or box that a few tries fit between the thumb and the fingers."""
    body, kind = pose.body, rng.choice(_KINDS)
    balls, radii = pose.markers[body.balls], body.ball_radii * pose.size
    palm = pose.transforms[0, :, :3]
    tips = pose.joints[TIPS[: rng.integers(2, 6)]]
    grip = (tips[0] + tips[1:].mean(0)) / 2
    hollow = pose.joints[0] + palm @ (0, 0.08, -0.035)
    centres = grip + rng.uniform(0, 0.8) * (hollow - grip) + rng.normal(0, 0.008, (12, 3))
    lines = unit(rng.normal(palm[:, 0], 0.5, (12, 3))) * (kind != "ball")
    offsets = balls - centres[:, None]
    offsets -= (offsets * lines[:, None]).sum(-1, keepdims=True) * lines[:, None]
    room = (np.linalg.norm(offsets, axis=-1) - radii).min(1)
    best = room.argmax()
    radius = min(room[best], 0.045)
    if radius < 0.004:
        return []
    if kind == "ball":
        return [placed(unit_solid(kind), centres[best], np.eye(3), (radius,) * 3)]
    half = (radius * (rng.uniform(0.6, 1.5) if kind == "box" else 1), rng.uniform(0.02, 0.1), radius)
    centre = centres[best] + lines[best] * rng.normal(0, 0.3) * half[1]
    return [placed(unit_solid(kind), centre, frame_along(lines[best], rng.standard_normal(3)), half)]
