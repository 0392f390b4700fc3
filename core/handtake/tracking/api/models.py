"""The hand that is tracked with: our own, a rig's or a table's, and its length if that is known."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from handtake.errors import HandtakeError
from handtake.model.anatomy import SIDES
from handtake.model.body import Body
from handtake.rigging.binding import Binding
from handtake.rigging.files import bind_file
from handtake.rigging.tabled import tabled_hands
from handtake.support.progress import Progress
from handtake.take import dh_file
from handtake.tracking.config.offline import SHAPE

Rig: TypeAlias = str | os.PathLike[str] | Mapping[str, Binding]


def models_of(
    rig: Rig | None, bones: Mapping[str, str], length: float | None, progress: Progress
) -> tuple[dict[str, Body] | None, float | None]:
    """A rig's hands, and the `length` if that is given, or else a personal hand's or a table's own.

    A hand that the rig lacks is the other's mirror image.
    """
    low, high = SHAPE.given_lengths_m
    if length is not None and not (isinstance(length, int | float) and low <= length <= high):
        raise HandtakeError(
            f"The hand's length cannot be {length!r} m. Give from {low * 1000:g} to {high * 1000:g} mm, from the wrist "
            "to the middle fingertip: 0.19 in Python, or --hand-length 190mm."
        )
    if rig is None:
        if bones:
            raise HandtakeError("Bones were named, but no rig. Give the rig's file too, with --rig.")
        return None, length
    progress("Reading the rig", 0, 1)
    hands = _hands_of(rig, bones)
    other, own = next(iter(hands.values()))
    bodies = {side: hands[side][0] if side in hands else other.mirrored() for side in SIDES}
    return bodies, length or (float(own) if own and low <= own <= high else None)


def _hands_of(rig: Rig, bones: Mapping[str, str]) -> Mapping[str, tuple[Body, float | None]]:
    if not isinstance(rig, Mapping) and Path(rig).suffix.lower() == dh_file.SUFFIX:
        if bones:
            raise HandtakeError(f"Bones were named, but {rig} is a table, which has none to choose. Leave them out.")
        hands = tabled_hands(Path(rig))
        low, high = SHAPE.given_lengths_m
        for side, (_, length) in hands.items():
            if not low <= length <= high:
                raise HandtakeError(
                    f"{rig} makes the {side} hand {length * 1000:.3g} mm long, and a hand is from {low * 1000:g} to "
                    f"{high * 1000:g}. Give its d and a in millimetres."
                )
        return hands
    bindings = rig if isinstance(rig, Mapping) else bind_file(Path(rig), bones)
    return {side: (binding.body, binding.length) for side, binding in bindings.items()}
