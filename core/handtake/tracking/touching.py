"""When each part of a hand touches a prop, or the other hand."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from handtake.arrays import Array
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.nearness import FAR, may_touch, skin_gaps
from handtake.take.contact import PARTS, Contact
from handtake.take.motion import Motion, stretches
from handtake.terms.grip import nearest_skin, part_vertices

Touches: TypeAlias = dict[tuple[str, str], list[tuple[int, slice]]]
"""For a hand and another body: each touch's part, as a place in `PARTS`, and its rows."""

TOUCH, _RELEASE = 0.003, 0.007  # metres: a touch must come within the first, and lasts while it is within the second
_BRIEF = 0.1  # seconds: a shorter touch is none, and nor is a shorter break in one


def touches_of(bodies: Mapping[str, Motion], props: Mapping[str, Prop], times: Array) -> Touches:
    touches: Touches = {}
    for side, hand in bodies.items():
        for name, other in bodies.items() if side not in props else ():
            if name != side:
                gaps = np.full((len(times), len(PARTS)), FAR)
                for row in np.flatnonzero(hand.present & other.present).tolist():
                    gaps[row] = part_gaps(hand.pose(row), other.pose(row), props.get(name))
                there = hand.present & other.present
                touches[side, name] = [
                    (part, run) for part, own in enumerate(gaps.T) for run in _runs(own, there, times)
                ]
    return touches


def contacts_of(touches: Touches, times: Array) -> tuple[Contact, ...]:
    contacts = [
        Contact(side, PARTS[part], name, float(times[run.start]), float(times[run.stop - 1]))
        for (side, name), runs in touches.items()
        for part, run in runs
    ]
    return tuple(sorted(contacts, key=lambda contact: contact.start))


def rigid_pose(prop: Prop, motion: Motion, row: int) -> Pose:
    """With the coarse mesh."""
    return prop.at(motion.parameters[row, POSITION], motion.parameters[row, ROTATION])


def part_gaps(hand: Pose, other: Pose, prop: Prop | None) -> Array:
    """Metres from each of `PARTS` to the other body, which is the `prop` or a hand."""
    if prop is not None:
        return nearest_skin(hand, prop, other)[1]
    if not may_touch(hand, other):
        return np.full(len(PARTS), FAR)
    gaps, _ = skin_gaps(hand.vertices, other)
    return np.array([gaps[own].min() for own in part_vertices(hand.body)])


def _runs(gaps: Array, there: Array, times: Array) -> list[slice]:
    near = gaps < _RELEASE
    for gap in stretches(~near):
        if gap.start and gap.stop < len(times) and there[gap].all() and times[gap.stop] - times[gap.start] < _BRIEF:
            near[gap] = True
    runs = [run for run in stretches(near) if gaps[run].min() < TOUCH]
    return [run for run in runs if times[run.stop - 1] - times[run.start] >= min(_BRIEF, times[-1] - times[0]) - 1e-6]
