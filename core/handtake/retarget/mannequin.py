"""A light body of boxes. Unity makes a Humanoid only of bones that move some skin, and their ancestors."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import product

import numpy as np

from handtake.numeric.arrays import Array
from handtake.rigging.rig import Rig

# Half of each box's width and depth, in metres, by how its bone's name ends.
_GIRTHS = {"Hips": (0.13, 0.08), "Spine": (0.11, 0.07), "Chest": (0.13, 0.08), "Neck": (0.035, 0.035)}
_GIRTHS |= {"Head": (0.07, 0.08), "UpperLeg": (0.055, 0.055), "LowerLeg": (0.04, 0.04), "Foot": (0.035, 0.025)}
_GIRTHS |= {"Toes": (0.035, 0.03), "Shoulder": (0.03, 0.03), "UpperArm": (0.033, 0.033), "LowerArm": (0.016, 0.016)}
_FINGER, _HIDDEN = (0.007, 0.007), (0.001, 0.001)
_SPANS = {"Head": (0.0, 2.2), "Toes": (-0.2, 0.2), "Tip": (-1.5, -0.5)}  # in lengths of the bone, if not nearly all
_CORNERS = np.array(list(product((-1, 1), (0, 1), (-1, 1))))
_FACES = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])


@dataclass(frozen=True, eq=False)
class Mannequin:
    vertices: Array
    quads: Array
    bones: Array  # the one that carries each vertex


def mannequin_of(rig: Rig, lengths: Array, skinned: Collection[int]) -> Mannequin:
    """A box on every bone. Those of the `skinned` bones are thin, and lie inside that skin."""
    boxes = []
    for bone, name in enumerate(rig.bones):
        usual = _HIDDEN if bone in skinned else _FINGER
        width, depth = next((girth for ending, girth in _GIRTHS.items() if name.endswith(ending)), usual)
        start, end = next((span for ending, span in _SPANS.items() if name.endswith(ending)), (0.05, 0.85))
        corners = _CORNERS * (width, (end - start) * lengths[bone], depth) + (0, start * lengths[bone], 0)
        boxes.append(corners @ rig.rest[bone, :3, :3].T + rig.rest[bone, :3, 3])
    bones = np.arange(len(boxes))
    quads = (_FACES + len(_CORNERS) * bones[:, None, None]).reshape(-1, 4)
    return Mannequin(np.concatenate(boxes), quads, bones.repeat(len(_CORNERS)))
