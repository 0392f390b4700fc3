"""A prop goes with the character's hand that holds it, and stays where that leaves it."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.geometry.rigid import carried, scale_of, turn_of
from handtake.model.body import POSITION, ROTATION
from handtake.numeric.arrays import Array
from handtake.take.motion import Motion, blend, stretches
from handtake.take.take import Take

_HANDED = 0.3  # seconds before a hand takes a prop, in which that goes to meet it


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
        share = np.clip(1 + (times - times[start]) / _HANDED, 0, 1)
        following = by(ways[hand, np.arange(len(times)).clip(start, stop - 1)])
        parameters = blend(parameters, following, share**2 * (3 - 2 * share))
    return Motion(prop.body.shaped(np.zeros(0), size), parameters, prop.confidence)
