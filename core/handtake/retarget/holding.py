"""A prop goes with the character's hand that holds it, and stays where that leaves it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.spatial.transform import Rotation

from handtake.geometry.rigid import carried, scale_of, turn_of
from handtake.model.body import POSITION, ROTATION
from handtake.numeric.arrays import Array
from handtake.retarget import easing
from handtake.rigging.channel import Channel
from handtake.rigging.rotations import values_of
from handtake.take.motion import Motion, blend, stretches
from handtake.take.take import Take

_HANDED = 0.3  # seconds before a hand takes a prop, in which that goes to meet it


@dataclass(frozen=True, eq=False)
class Grip:
    """Ties a prop to a wrist, so that it stays in the hand when the arm is changed afterwards."""

    bone: str
    channels: list[Channel]  # of the prop's place, in the space of that bone
    weights: Channel


def grip_of(prop: Motion, times: Array, holding: Array, bone: str, wrists: Array) -> Grip:
    """`wrists` is the bone's (F, 4, 4) pose, in the space of the `prop`."""
    weights = easing.weights(holding, times, _HANDED)
    rows = binary_dilation(weights > 0)
    places = (np.linalg.inv(wrists) @ prop.filled(times).world_from_bone[:, 0])[rows]
    values = {"location": places[:, :3, 3], "rotation_quaternion": values_of(turn_of(places), "QUATERNION")}
    values["scale"] = np.repeat(scale_of(places)[:, None], 3, axis=1)
    channels = [Channel("", name, times[rows], own) for name, own in values.items()]
    return Grip(bone, channels, Channel("", "influence", times[rows], weights[rows, None]))


def holders(take: Take, name: str, sides: list[str]) -> Array:
    """For each row, the place in `sides` of the hand that has the prop, or -1. A hand keeps it until it lets go."""
    touching, found = np.zeros((len(take.times), len(sides)), bool), np.full(len(take.times), -1)
    for contact in take.contacts:
        if contact.other == name and contact.hand in sides:
            touching[
                (take.times >= contact.start - 1e-6) & (take.times <= contact.end + 1e-6), sides.index(contact.hand)
            ] = True
    for row in np.flatnonzero(touching.any(1)):
        last = found[row - 1] if row else -1
        found[row] = last if last >= 0 and touching[row, last] else touching[row].argmax()
    return found


def held(prop: Motion, times: Array, holder: Array, rig_from_world: Mapping[str, Array]) -> Motion:
    """The prop in the rig's space and unit. `rig_from_world` is (F, 4, 4) for each hand: what took that hand there."""
    ways, seen = np.array(list(rig_from_world.values())), prop.present
    size = float(np.median(scale_of(ways)))

    def by(moves: Array) -> Array:
        parameters, moves = prop.parameters.copy(), np.broadcast_to(moves, ways.shape[1:])[seen]
        turns = Rotation.from_matrix(turn_of(moves)) * Rotation.from_rotvec(parameters[seen, ROTATION])
        parameters[seen, POSITION] = carried(moves, parameters[seen, POSITION])
        parameters[seen, ROTATION] = turns.as_rotvec()
        return parameters

    grips = sorted((run.start, run.stop, k) for k in range(len(ways)) for run in stretches(holder == k))
    start, _, first = grips[0] if grips else (len(times) // 2, 0, 0)
    parameters = by(ways[first, start])
    for start, stop, hand in grips:
        share = 1 + (times - times[start]) / _HANDED
        following = by(ways[hand, np.arange(len(times)).clip(start, stop - 1)])
        parameters = blend(parameters, following, easing.smoothstep(share))
    return Motion(prop.body.shaped(np.zeros(0), size), parameters, prop.confidence)
