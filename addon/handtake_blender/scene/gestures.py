"""Markers where gestures start, such as `right point (I)`."""

import json
from collections.abc import Iterable
from typing import Any

import bpy

from .contacts import add_markers, remove_markers
from .curves import Clock

_CLEAR = 1.0  # seconds around a doubt's marker, which get none of these


def mark(scene: bpy.types.Scene, gestures: Iterable[Any], clock: Clock, doubts: Iterable[Any]) -> list[tuple[str, int]]:
    """`gestures` are rows of a hand, a name and two times. Returns each marker's name and frame, as `doubts` are."""
    frames: dict[int, list[str]] = {}
    for hand, name, start, _ in sorted(gestures):
        frame = round(clock.frame(start))
        if all(abs(frame - doubt) > _CLEAR * clock.fps for _, doubt in doubts):
            frames.setdefault(frame, []).append(f"{hand} {name}")
    return add_markers(scene, {frame: "; ".join(names) for frame, names in frames.items()})


def show(scene: bpy.types.Scene, take: Any) -> None:
    """Make a take's markers again, or none if its switch is off."""
    remove_markers(scene, take.gesture_marks)
    wanted = take.show_gestures and take.gestures
    doubts = json.loads(take.marks or "[]")
    take.gesture_marks = json.dumps(mark(scene, json.loads(take.gestures), Clock.of(take), doubts) if wanted else [])
