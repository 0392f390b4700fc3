"""Pins: poses that the user has set by hand, kept in the take's own space and time."""

import base64
import json
from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..errors import Problem
from ..messages import Drag, Pin
from .curves import Clock


def clip_frame(take: Any, frame: float) -> int:
    """The clip's frame nearest to one of the scene's."""
    (numbers, times), time = _timing(take), Clock.of(take).time(frame)
    return round(np.interp(time, times, numbers) + (time - np.clip(time, times[0], times[-1])) * take.fps)


def scene_frame(take: Any, frame: int) -> float:
    return float(Clock.of(take).frame(np.interp(frame, *_timing(take))))


def _timing(take: Any) -> np.ndarray:
    """Frames' numbers, and their times in the clip."""
    if take.times:
        return np.frombuffer(base64.b64decode(take.times), "<f8").reshape(2, -1)
    return np.array([(take.first, take.last), float(take.zero) + np.array([0, take.last - take.first]) / take.fps])


def add(context: bpy.types.Context, take: Any) -> list[str]:
    """Pin the active armature's hands as they stand, or all of the take's if it is not one of them."""
    frame, hands = clip_frame(take, context.scene.frame_current_final), json.loads(take.hands)
    if take.mirrored:
        raise Problem("A mirrored take cannot be pinned. Turn Mirror off, press Apply, and pose the hand again.")
    if not take.first <= frame <= take.last:
        raise Problem(f"{take.name} has no frame here. Move to one from {take.span[0]:.0f} to {take.span[1]:.0f}.")
    targets = {side: take.targets[hand["target"]] for side, hand in hands.items()}
    targets = {side: target for side, target in targets.items() if target.armature}
    targets = {side: t for side, t in targets.items() if t.armature == context.active_object} or targets
    context.view_layer.update()
    for side, target in targets.items():
        take_from_armature = np.linalg.solve(json.loads(take.stage_from_take), json.loads(target.stage_from_armature))
        pin = next((pin for pin in take.pins if (pin.frame, pin.side) == (frame, side)), None) or take.pins.add()
        pin.frame, pin.side, pin.held = frame, side, hands[side]["held"]
        pin.bones = json.dumps(
            {b.name: (take_from_armature @ np.array(b.matrix)).tolist() for b in target.armature.pose.bones}
        )
    return list(targets)


def described(take: Any) -> list[Pin]:
    return [
        Pin(
            frame=pin.frame,
            side=pin.side,
            held=pin.held,
            bones={name: np.array(matrix) for name, matrix in json.loads(pin.bones).items()},
        )
        for pin in take.pins
        if pin.bones
    ]


def drags(take: Any) -> list[Drag]:
    return [Drag(pin.frame, list(pin.drag[:2]), list(pin.drag[2:])) for pin in take.pins if not pin.bones]


def add_drag(take: Any, frame: int, start: Sequence[float], end: Sequence[float]) -> None:
    if take.mirrored:
        raise Problem("A mirrored take cannot be pinned. Turn Mirror off, press Apply, and drag again.")
    if not take.first <= frame <= take.last:
        raise Problem(f"{take.name} has no frame here. Move to one from {take.span[0]:.0f} to {take.span[1]:.0f}.")
    pin = take.pins.add()
    pin.frame = frame
    pin.drag = *start, *end
