"""Test footage of a hand that is not ours: Godot's XR hand, posed by its own bones and weights."""

import base64
import json
from collections.abc import Sequence
from functools import cache

import numpy as np

from edits import Reel
from handtake.geometry.rotation import cross, frame_along, matrix_from_rotvec, unit
from handtake.model.anatomy import DIGITS, FINGERS, JOINT_PARENTS, JOINTS
from handtake.numeric.arrays import Array
from handtake.synth.performance import PALM_TO_CAMERA, SKIN, Studio
from handtake.synth.sensor import SENSORS
from handtake.synth.solids import Solid, lathe, placed
from reference import SHARED

RIG = SHARED / "rigs" / "godot-right.gltf"
_TYPES, _WIDTHS = {5121: "u1", 5123: "u2", 5126: "f4"}, {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_CLOSED = np.radians([[25, 35, 50], *[[70, 85, 50]] * 4])  # each digit's three bends, from its rest


class GodotHand:
    """At rest it lies as ours does: the wrist at the origin, the fingers along y and the back toward z."""

    def __init__(self) -> None:
        gltf = json.loads(RIG.read_text("utf-8"))
        data = base64.b64decode(gltf["buffers"][0]["uri"].split(",")[1])

        def read(number: int) -> Array:
            part = gltf["accessors"][number]
            start, width = gltf["bufferViews"][part["bufferView"]].get("byteOffset", 0), _WIDTHS[part["type"]]
            return np.frombuffer(data, _TYPES[part["componentType"]], part["count"] * width, start).reshape(-1, width)

        mesh, skin = gltf["meshes"][0]["primitives"][0], gltf["skins"][0]
        names = [gltf["nodes"][node]["name"].lower().removesuffix("_r") for node in skin["joints"]]
        heads = np.linalg.inv(read(skin["inverseBindMatrices"]).reshape(-1, 4, 4))[:, 3, :3].astype(float)
        joints = heads[[names.index(name) for name in JOINTS]]
        along = joints[9] - joints[0]
        axes = frame_along(along, cross(joints[17] - joints[5], along))
        self.joints, self.vertices = ((p - joints[0]) @ axes for p in (joints, read(mesh["attributes"]["POSITION"])))
        self.triangles = read(mesh["indices"]).reshape(-1, 3).astype(np.int32)
        self.bones = np.array([JOINTS.index(n) if n in JOINTS else 0 for n in names])[
            read(mesh["attributes"]["JOINTS_0"])
        ]
        self.weights = read(mesh["attributes"]["WEIGHTS_0"])

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.joints[[0, 9, 10, 11, 12]], axis=0), axis=1).sum())

    def posed(self, curls: Array, fan: Sequence[float] | Array = (0,) * 5, skin: bool = True) -> tuple[Array, Array]:
        """The joints and vertices, with each of the (5, 3) bends a share of the way from rest to closed.

        `fan` turns each digit toward the thumb's side, in radians.
        """
        moves = np.tile(np.eye(4), (len(JOINTS), 1, 1))
        for joint in range(1, len(JOINTS)):
            (digit, step), turn = divmod(joint - 1, 4), np.eye(4)
            if step < 3:
                toward = np.array([1.0, 0, -0.6] if DIGITS[digit] == "thumb" else [0, 0, -1.0])
                axis = unit(cross(self.joints[4 * digit + 2] - self.joints[4 * digit + 1], toward))
                turn[:3, :3] = matrix_from_rotvec(axis * curls[digit, step] * _CLOSED[digit, step])
                if step == 0:
                    turn[:3, :3] = matrix_from_rotvec(np.array([0.0, 0.0, fan[digit]])) @ turn[:3, :3]
                turn[:3, 3] = self.joints[joint] - turn[:3, :3] @ self.joints[joint]
            moves[joint] = moves[JOINT_PARENTS[joint]] @ turn
        which = slice(None if skin else 0)
        blended = np.einsum("vk,vkab->vab", self.weights[which], moves[self.bones[which]])
        return _moved(moves, self.joints), _moved(blended, self.vertices[which])


@cache
def godot_hand() -> GodotHand:
    return GodotHand()


def forearm(wrist: Array, axes: Array) -> Solid:
    tube = lathe(np.array([-0.3, -0.15, -0.03, 0.0]), np.array([1.5, 1.35, 1.0, 0.9]))
    return placed(tube, wrist, axes, (0.029, 1, 0.021))


def film(
    curls: Array, turns: Array, size: float = 1.0, sensor: str = "time-of-flight", distance: float = 0.5
) -> tuple[Reel, Array]:
    """A noisy clip, and its true joints. `turns` are (F, 3) rotation vectors, away from palm to the camera."""
    hand, studio, frames, truth = godot_hand(), Studio(np.random.default_rng(7), sensor=SENSORS[sensor]), [], []
    for index, (curl, turn) in enumerate(zip(curls, turns, strict=True)):
        joints, vertices = hand.posed(curl)
        axes = matrix_from_rotvec(turn) @ matrix_from_rotvec(PALM_TO_CAMERA) * size
        wrist = np.array([0.02, 0.0, distance]) - axes @ hand.joints[9]
        solids = placed((vertices, hand.triangles), wrist, axes), forearm(wrist, axes)
        frames.append(studio.film(index, [(solid, SKIN) for solid in solids], distance))
        truth.append(joints @ axes.T + wrist)
    return Reel(frames), np.array(truth)


def performance(frames: int, seed: int = 0) -> tuple[Array, Array]:
    """Curls and turns: the fingers close together and apart, while the hand turns from its palm to its side."""
    rng, seconds = np.random.default_rng(seed), np.arange(frames)[:, None, None] / 30
    together = np.sin(2.3 * seconds - 1.5)
    alone = np.sin(rng.uniform(1.5, 4, (5, 1)) * seconds + rng.uniform(0, 6, (5, 1)))
    curls = np.clip(0.38 + 0.3 * together + 0.25 * alone + 0.1 * np.sin(1.7 * seconds + np.array([0, 2, 2])), 0, 1)
    return curls, np.sin(seconds[:, 0] * (1.1, 0.7, 0.9)) * (0.4, 1.0, 0.5)


def finger_bends(joints: Array, fingers: Sequence[str] = FINGERS) -> Array:
    """(F, 3 per finger) degrees between each bone and the last, the first being from the wrist to the knuckle."""
    chains = np.array([[0, *range(JOINTS.index(f"{f}_proximal"), JOINTS.index(f"{f}_tip") + 1)] for f in fingers])
    bones = unit(np.diff(joints[:, chains], axis=2))
    return np.degrees(np.arccos((bones[:, :, 1:] * bones[:, :, :-1]).sum(-1).clip(-1, 1))).reshape(len(joints), -1)


def _moved(matrices: Array, points: Array) -> Array:
    return np.einsum("nab,nb->na", matrices[:, :3, :3], points) + matrices[:, :3, 3]
