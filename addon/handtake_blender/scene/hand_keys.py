"""A take's hands as the user has edited their keys, for a character to follow."""

import json
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from ..messages import HandKeys
from .controls import played, posable, poses_of
from .curves import Clock
from .edits import is_edited

_AT_ONCE = 50  # frames


def edited(find_take: Callable[[], Any]) -> Generator[float, None, dict[str, HandKeys]]:
    """By side, for those that have been edited. It yields the share that is done, with the scene as it was."""
    take, found = find_take(), {}
    clock, frames = Clock.of(take), np.arange(np.floor(take.span[0]), np.ceil(take.span[1]) + 1)
    for side, hand in json.loads(take.hands).items():
        target, rows = find_take().targets[hand["target"]], list[np.ndarray]()
        animation = target.armature and target.armature.animation_data
        if not (animation and animation.action == target.action and is_edited(target)):
            continue
        names, stage_from_armature = target.armature.pose.bones.keys(), json.loads(target.stage_from_armature)
        for start in range(0, len(frames), _AT_ONCE):
            armature = find_take().targets[hand["target"]].armature
            with posable(armature):
                rows += [stage_from_armature @ poses_of(armature) for _ in played(frames[start : start + _AT_ONCE])]
            yield len(rows) / len(frames)
        found[side] = HandKeys(clock.time(frames), dict(zip(names, np.stack(rows, axis=1), strict=True)))
    return found
