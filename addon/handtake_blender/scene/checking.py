"""Whether a character really does what its keys ask, with all of its constraints, drivers and layers at work."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import bpy
import numpy as np

from .controls import played
from .curves import Clock
from .picked import evaluated

if TYPE_CHECKING:
    from ..worker.characters import Layer

_DEGREES, _HAND_LENGTHS = 25.0, 0.25  # by which a bone may mostly miss


def faults(rigs: Mapping[str, bpy.types.Object], layer: "Layer", clock: Clock) -> list[str]:
    """A sentence for each hand that does not follow."""
    found = []
    for expected in (each for each in layer.expected if len(each.times)):
        armature, names = rigs[expected.armature], list(expected.poses)
        with evaluated(armature):
            frames = played(clock.frame(expected.times))
            poses = np.array([[armature.matrix_world @ armature.pose.bones[n].matrix for n in names] for _ in frames])
        wanted = np.stack(list(expected.poses.values()), axis=1)
        ways = [
            each[..., :3, :3] / np.linalg.norm(each[..., :3, :3], axis=2, keepdims=True) for each in (poses, wanted)
        ]
        degrees = np.median(np.degrees(np.arccos((((ways[0] * ways[1]).sum((2, 3)) - 1) / 2).clip(-1, 1))), axis=0)
        away = np.median(np.linalg.norm(poses[:, 0, :3, 3] - wanted[:, 0, :3, 3], axis=1)) / expected.length
        remedy = "Check its constraints, locks and limits, and the strips above the take's"
        if away > _HAND_LENGTHS:
            found.append(
                f"{names[0]} of {armature.name} does not follow: it is {away:.1f} hands' lengths off. {remedy}."
            )
        elif degrees.max() > _DEGREES:
            bone = names[int((degrees > _DEGREES).argmax())]
            found.append(f"{bone} of {armature.name} does not follow: it is up to {degrees.max():.0f}° off. {remedy}.")
    return found
