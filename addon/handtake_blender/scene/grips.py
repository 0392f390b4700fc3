"""Ties between a prop and the wrists that hold it: an empty on each wrist, whose place the prop copies meanwhile."""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import bpy

from .armatures import link
from .curves import Clock, Curves

if TYPE_CHECKING:
    from handtake.retarget.holding import Grip

_RULE = "handtake grip"


def tie(
    thing: bpy.types.Object, grips: "Sequence[tuple[str, Grip]]", rigs: Mapping[str, bpy.types.Object], clock: Clock
) -> list[Any]:
    """Replaces any earlier ties. Returns the channels of their influences, for the prop's own action."""
    for rule in [rule for rule in thing.constraints if rule.name.startswith(_RULE)]:
        if rule.target:
            action = rule.target.animation_data and rule.target.animation_data.action
            bpy.data.batch_remove(list(filter(None, [rule.target, action])))
        thing.constraints.remove(rule)
    channels = []
    for number, (armature, grip) in enumerate(grips, 1):
        empty = link(f"{thing.name} in {grip.bone}", None, thing.users_collection[0])
        empty.rotation_mode, empty.empty_display_size, empty.hide_select = "QUATERNION", 0.001, True
        on_wrist = empty.constraints.new("CHILD_OF")
        on_wrist.target, on_wrist.subtarget = rigs[armature], grip.bone
        on_wrist.set_inverse_pending = False
        Curves.new(empty, empty.name).write(grip.channels, clock)
        rule = thing.constraints.new("COPY_TRANSFORMS")
        rule.name, rule.target = f"{_RULE} {number}", empty
        channels.append(SimpleNamespace(**vars(grip.weights) | {"property": rule.path_from_id("influence")}))
    return channels
