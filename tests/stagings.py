"""Short clips of our own hand with props, whose true poses are known."""

from functools import cache

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from edits import Reel
from handtake.geometry.camera import Camera
from handtake.model.pose import Pose
from handtake.synth import scenery
from handtake.synth.performance import SKIN, Studio
from helpers import hand

CAMERA = Camera(320, 240, 270.0, 270.0, 159.5, 119.5)
GREEN, BLUE, YELLOW = (70, 170, 60), (200, 90, 40), (40, 200, 220)
BALL, BOX = trimesh.creation.icosphere(3, 0.025), trimesh.creation.box((0.07, 0.045, 0.03))
SHAPES = {"ball": "sphere:0.025", "box": "box:0.07,0.045,0.03"}
WEDGE = trimesh.Trimesh(BOX.vertices * np.where(BOX.vertices[:, :1] > 0, (1, 0.3, 1), (1, 1.3, 1)), BOX.faces)


def solid(mesh, place, turn=(0, 0, 0)):
    corners = Rotation.from_rotvec(turn).apply(mesh.vertices[mesh.faces].reshape(-1, 3)) + place
    return corners, np.arange(len(corners), dtype=np.int32).reshape(-1, 3)


def filmed(frames):
    """Each frame is a list of hands, and a list of coloured solids."""
    studio, pictures = Studio(np.random.default_rng(3), CAMERA), []
    for index, (hands, things) in enumerate(frames):
        arms = [(scenery.arm(pose, np.random.default_rng(4), sleeve=True)[0], SKIN) for pose in hands]
        skins = [((pose.vertices, pose.body.triangles), SKIN) for pose in hands]
        pictures.append(studio.film(index, [*skins, *arms, *things], 0.48))
    return Reel(pictures)


def two_props(count=30):
    """A ball lies still, and a hand passes before it and hides it. A box tumbles, and is away for five frames."""
    share = np.linspace(0, 1, count)
    places = np.column_stack([0.15 + 0.03 * share, -0.1 + 0.06 * share, 0.5 + 0 * share])
    turns, ball = np.array([0.5, 0.4, 0.1]) + np.outer(share, (0.3, 0.5, 0.4)), np.array([-0.06, 0.04, 0.56])
    frames = []
    for k in range(count):
        things = [(solid(BALL, ball), GREEN)] + [(solid(BOX, places[k], turns[k]), BLUE)] * (not 12 <= k < 17)
        frames.append(([hand("open", place=(0.06 - 0.22 * share[k], 0.09, 0.45))], things))
    return filmed(frames), ball, places, turns


def carrying(count=24):
    """A hand closes on a ball, and carries it off."""
    frames, places = [], []
    for k in range(count):
        closed, moved = min(k / 8, 1), np.array([0.006, -0.002, 0.0]) * max(k - 11, 0)
        start, end = hand("open", place=np.array([0.0, 0.09, 0.48]) + moved), _round_ball()
        x = start.x.copy()
        x[start.body.angles] += closed * (end - start.angles)
        places.append(_HELD + moved)
        frames.append(([Pose(start.body, x)], [(solid(BALL, places[-1]), GREEN)]))
    return filmed(frames), np.array(places), np.array([hands[0].joints for hands, _ in frames])


_HELD = np.array([0.015, -0.005, 0.425])


@cache
def _round_ball():
    """The angles at which each digit, closing, first meets the ball."""
    pose = hand("open", place=(0.0, 0.09, 0.48))
    body, names, angles = pose.body, np.array(pose.body.skeleton.angles), pose.angles.copy()
    bones, fist = np.array(body.skeleton.bones)[body.bones[body.skin, 0]], hand("pinch").angles
    fist = np.where(np.char.startswith(names, "thumb"), fist, 0.75 * hand("fist").angles)
    for digit in ("thumb", "index", "middle"):
        own = np.char.startswith(names, digit)
        for share in np.linspace(0, 1.2, 80):
            angles[own] = (pose.angles + share * (fist - pose.angles))[own]
            x = pose.x.copy()
            x[body.angles] = angles
            skin = Pose(body, x).vertices[np.char.startswith(bones, digit)]
            if np.linalg.norm(skin - _HELD, axis=1).min() < 0.0255:
                break
    return angles
