"""Markers where contacts start and end, such as `right thumb, index on cup` and `left thumb, ring pinch off`."""

import json
from collections.abc import Iterable
from typing import Any

import bpy

from .curves import Clock

_NAME_BYTES = 63  # of a marker


def mark(scene: bpy.types.Scene, contacts: Iterable[Any], clock: Clock) -> list[tuple[str, int]]:
    """`contacts` are rows of a hand, its part, what that touches, and two times. Returns each name and frame."""
    frames: dict[int, dict[tuple[str, str, str], list[str]]] = {}
    for hand, part, other, start, end in contacts:
        for word, time in (("on", start), ("off", end)):
            event = (hand, "pinch", word) if other == hand else (hand, word, other)
            frames.setdefault(round(clock.frame(time)), {}).setdefault(event, []).append(part)
    return add_markers(scene, {frame: _name(events) for frame, events in frames.items()})


def add_markers(scene: bpy.types.Scene, names: dict[int, str]) -> list[tuple[str, int]]:
    markers = [scene.timeline_markers.new(name, frame=frame) for frame, name in sorted(names.items())]
    for marker in markers:
        marker.select = False  # so that moving or deleting the user's selected markers leaves these alone
    return [(marker.name, marker.frame) for marker in markers]


def show(scene: bpy.types.Scene, take: Any) -> None:
    """Make a take's markers again, or none if its switch is off."""
    remove_markers(scene, take.contact_marks)
    wanted = take.show_contacts and take.contacts
    take.contact_marks = json.dumps(mark(scene, json.loads(take.contacts), Clock.of(take)) if wanted else [])


def remove_markers(scene: bpy.types.Scene, marks: str) -> None:
    """`marks` is JSON: names and frames. A marker that the user has renamed or moved is theirs."""
    ours = json.loads(marks or "[]")
    for marker in list(scene.timeline_markers):
        if [marker.name, marker.frame] in ours:
            ours.remove([marker.name, marker.frame])
            scene.timeline_markers.remove(marker)


def _name(events: dict[tuple[str, str, str], list[str]]) -> str:
    """Where the parts do not fit, it names only the hands."""
    name = "; ".join(
        f"{hand} {', '.join(dict.fromkeys(p))} {word} {other}" for (hand, word, other), p in events.items()
    )
    if len(name.encode()) > _NAME_BYTES:
        name = "; ".join(" ".join(event) for event in events)
    if len(name.encode()) > _NAME_BYTES:
        name = name.encode()[: _NAME_BYTES - 3].decode(errors="ignore") + "..."
    return name
