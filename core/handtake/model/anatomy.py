"""The measurements of the default hand, read from `rigs/`, and the skeleton that they describe."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from handtake.geometry.rotation import frame_along
from handtake.model.skeleton import Skeleton
from handtake.numeric.arrays import Array

MM = 1e-3
SIDES = ("left", "right")
FINGERS = ("index", "middle", "ring", "little")
DIGITS = ("thumb", *FINGERS)
JOINTS = (
    "wrist",
    *(f"thumb_{part}" for part in ("metacarpal", "proximal", "distal", "tip")),
    *(f"{finger}_{part}" for finger in FINGERS for part in ("proximal", "intermediate", "distal", "tip")),
)
JOINT_PARENTS = np.array([0] + [0 if joint % 4 == 1 else joint - 1 for joint in range(1, len(JOINTS))])
TIPS = np.array([JOINTS.index(f"{digit}_tip") for digit in DIGITS])
PALM = np.array([JOINTS.index(j) for j in ("wrist", "thumb_metacarpal", *(f"{f}_proximal" for f in FINGERS))])
MIDDLE_KNUCKLE = JOINTS.index("middle_proximal")
TIP_TO_END = 0.005  # metres from a tip joint to the end of the skin, on an average hand

_HINGE_AXES = {"bend": (0, -1), "spread": (2, 1), "roll": (1, 1)}  # a column of the bone's axes, and a sign


@dataclass(frozen=True, eq=False)
class Digit:
    bones: tuple[str, ...]
    joints: Array  # (len(bones) + 1, 3)
    radii: Array
    back: Array


def other_side(side: str) -> str:
    return SIDES[1 - SIDES.index(side)]


@cache
def rig_data(name: str) -> dict[str, Any]:
    package = Path(__file__).parents[1]
    installed = package / "rigs" / name
    return tomllib.loads((installed if installed.exists() else package.parents[1] / "rigs" / name).read_text("utf-8"))


@cache
def digits() -> dict[str, Digit]:
    found = {}
    for name, data in rig_data("hand.toml")["digits"].items():
        parts = ("metacarpal", "proximal", *(() if name == "thumb" else ("intermediate",)), "distal")
        bones = tuple(f"{name}_{part}" for part in parts)
        found[name] = Digit(bones, np.array(data["joints"]) * MM, np.array(data["radii"]) * MM, np.array(data["back"]))
    return found


def right_skeleton() -> Skeleton:
    data = rig_data("hand.toml")
    up = np.array([0.0, 0.0, 1.0])
    names, parents, backs = ["wrist", "forearm"], [-1, 0], [up, up]
    heads = [np.zeros(3), np.zeros(3)]
    tails = [digits()["middle"].joints[0] * (0, 1, 0), np.array([0, -data["forearm"]["length"] * MM, 0])]
    for digit in digits().values():
        parents += [0, *range(len(names), len(names) + len(digit.bones) - 1)]
        names += digit.bones
        heads += list(digit.joints[:-1])
        tails += list(digit.joints[1:])
        backs += [digit.back] * len(digit.bones)
    axes = frame_along(np.array(tails) - heads, np.array(backs))

    turns = [
        (names.index(bone), kind == "roll", kind, angle, gain)
        for angle, spec in enumerate(data["angles"].values())
        for bone, kind, gain in spec["turns"]
    ]
    turns.sort(key=lambda turn: turn[:2])  # a roll is innermost, so that it does not steer the other hinges
    return Skeleton(
        bones=tuple(names),
        parents=np.array(parents, np.int32),
        heads=np.array(heads),
        tails=np.array(tails),
        axes=axes,
        angles=tuple(data["angles"]),
        limits=np.radians([spec["limits"] for spec in data["angles"].values()]),
        hinge_bones=np.array([turn[0] for turn in turns], np.int32),
        hinge_axes=np.array([axes[b, :, _HINGE_AXES[kind][0]] * _HINGE_AXES[kind][1] for b, _, kind, _, _ in turns]),
        hinge_angles=np.array([turn[3] for turn in turns], np.int32),
        hinge_gains=np.array([turn[4] for turn in turns], float),
    )
