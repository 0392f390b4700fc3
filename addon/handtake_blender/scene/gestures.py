"""Markers where gestures start, such as `right fist`, and where a hand goes back to none."""

import json
from collections.abc import Iterable
from typing import Any

import bpy

from .contacts import add_markers, remove_markers
from .curves import Clock


def mark(scene: bpy.types.Scene, gestures: Iterable[Any], clock: Clock) -> list[tuple[str, int]]:
    """`gestures` are rows of a hand, a name and two times. Returns each marker's name and frame."""
    shown: dict[tuple[int, str], str] = {}
    for hand, name, start, end in gestures:
        shown.setdefault((round(clock.frame(end)) + 1, hand), "none")
        shown[round(clock.frame(start)), hand] = name
    frames: dict[int, list[str]] = {}
    for (frame, hand), name in sorted(shown.items()):
        frames.setdefault(frame, []).append(f"{hand} {name}")
    return add_markers(scene, {frame: "; ".join(names) for frame, names in frames.items()})


def show(scene: bpy.types.Scene, take: Any) -> None:
    """Make a take's markers again, or none if its switch is off."""
    remove_markers(scene, take.gesture_marks)
    wanted = take.show_gestures and take.gestures
    take.gesture_marks = json.dumps(mark(scene, json.loads(take.gestures), Clock.of(take)) if wanted else [])
