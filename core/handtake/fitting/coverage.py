"""Which poses a recording lacks, of those that a personal hand is measured in."""

import numpy as np

from handtake.fitting.samples import good_rows, views_of
from handtake.model.anatomy import FINGERS
from handtake.take.take import Take

_FACING, _ENOUGH = 0.7, 0.1  # the cosine within which a side faces a camera; and seconds
_OPEN, _KNUCKLES, _CURLED, _THUMB = 55.0, 45.0, 60.0, 50.0  # degrees of bend


def missing_poses(take: Take, side: str) -> tuple[str, ...]:
    """Each says what to show, and what it is needed for."""
    motion = take.bodies[side]
    rows, names = good_rows(motion), motion.body.skeleton.angles
    angles = dict(zip(names, np.degrees(motion.parameters[rows, motion.body.angles].T), strict=True))
    little, _, back = (views_of(take, motion)[rows] * (1 if side == "right" else -1, 1, 1)).T
    knuckles, middles = (np.array([angles[f"{f}_{part}"] for f in FINGERS]) for part in ("proximal", "intermediate"))
    opened = (knuckles + middles).max(0) < _OPEN
    shown = {
        "the open palm, for the fingers' lengths": opened & (back.min(0) < -_FACING),
        "the back of the open hand, for its skin": opened & (back.max(0) > _FACING),
        "the hand from the thumb's side, for its thickness": little.min(0) < -_FACING,
        "the hand from the little finger's side, for its thickness": little.max(0) > _FACING,
        "a fist, for where the knuckles are": (knuckles.min(0) > _KNUCKLES) & (middles.min(0) > _CURLED),
        "the thumb bent across the palm, for its joints": angles["thumb_proximal"] + angles["thumb_distal"] > _THUMB,
    }
    return tuple(pose for pose, frames in shown.items() if frames.sum() < max(_ENOUGH * take.fps, 1))
