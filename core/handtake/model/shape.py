"""The ways a hand's proportions vary, derived from its skeleton and skinning weights.

A mode's value is a share: 0.1 makes that bone, or that thickness, a tenth larger.
"""

import numpy as np

from handtake.geometry.mesh import along_segment
from handtake.model.anatomy import DIGITS
from handtake.model.skeleton import Skeleton
from handtake.numeric.arrays import Array

THICKNESSES = ("palm_thickness", "finger_thickness", "thumb_thickness", "arm_thickness", "arm_width")


def shape_modes(skeleton: Skeleton, points: Array, bones: Array, weights: Array) -> dict[str, tuple[Array, ...]]:
    """For each mode, how it moves the points, the bones' heads and their tails."""
    names = np.array(skeleton.bones)
    heads, tails = skeleton.heads, skeleton.tails
    palm = np.array([name == "wrist" or (name.endswith("metacarpal") and "thumb" not in name) for name in names])
    arm, thumb = names == "forearm", np.char.startswith(names, "thumb")
    along, radial = along_segment(points[:, None], heads[bones], tails[bones])

    def follow(head_moves: Array, tail_moves: Array) -> tuple[Array, ...]:
        moves = head_moves[bones] + along[..., None] * (tail_moves - head_moves)[bones]
        return (weights[..., None] * moves).sum(1), head_moves, tail_moves

    def stretch_palm(axis: Array) -> tuple[Array, ...]:
        head_moves, tail_moves = heads * axis, tails * axis * ~arm[:, None]
        for bone in np.flatnonzero(~palm & ~arm):  # digits ride along unchanged
            if not palm[skeleton.parents[bone]]:
                head_moves[bone] = head_moves[skeleton.parents[bone]]
            tail_moves[bone] = head_moves[bone]
        moves = np.where(palm[bones, None], (points * axis)[:, None], head_moves[bones])
        return (weights[..., None] * moves).sum(1), head_moves, tail_moves

    def swell(part: Array, axis: tuple[int, int, int]) -> tuple[Array, ...]:
        return ((weights * part[bones])[..., None] * radial * axis).sum(1), 0 * heads, 0 * tails

    modes = {"palm_length": stretch_palm(np.array([0, 1, 0])), "palm_width": stretch_palm(np.array([1, 0, 0]))}
    for bone in np.flatnonzero(~palm & ~arm):
        tail_moves = np.outer(skeleton.lineage[:, bone], tails[bone] - heads[bone])
        modes[f"{names[bone]}_length"] = follow(tail_moves * (names != names[bone])[:, None], tail_moves)
    swellings = [(palm, (0, 0, 1)), (~palm & ~arm & ~thumb, (1, 1, 1)), (thumb, (1, 1, 1))]
    swellings += [(arm, (0, 0, 1)), (arm, (1, 0, 0))]
    return modes | {name: swell(*swelling) for name, swelling in zip(THICKNESSES, swellings, strict=True)}


def shape_covariance(modes: tuple[str, ...]) -> Array:
    """How the modes vary among people of one hand size. Bones of one digit, and the fingers, vary together."""
    names = np.array(modes)
    lengths = np.char.endswith(names, "_length") & (names != "palm_length")
    fingers = lengths & ~np.char.startswith(names, "thumb")
    causes = [0.04 * fingers, 0.06 * np.isin(names, THICKNESSES), 0.07 * np.char.startswith(names, "arm")]
    causes += [(0.05 if d == "thumb" else 0.02) * (lengths & np.char.startswith(names, d)) for d in DIGITS]
    own = np.where(lengths, 0.03, np.where(np.isin(names, THICKNESSES), 0.08, 0.05))
    return np.array(causes).T @ np.array(causes) + np.diag(own**2)
