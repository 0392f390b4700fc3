"""Sighting hands in all the cameras: those that are followed, and those that are new."""

from collections.abc import Container, Mapping, Sequence
from functools import partial

import numpy as np

from handtake.arrays import Array
from handtake.cores import shared_out
from handtake.detect.spotter import Spotter
from handtake.footage.clip import Shot
from handtake.model.anatomy import SIDES
from handtake.model.pose import Pose
from handtake.observe.sighting import Sighting
from handtake.tracking.views.voting import Consensus, hands_among, vote

_THEIRS = 0.7  # a sighting that misses another hand by under this share of what it misses its own is the other's
_KNOWN = 0.15  # a mean miss, in lengths of the hand


def sighted(
    spotter: Spotter, shots: Sequence[Shot], hands: Mapping[str, Pose], sized: bool, only: Container[str] = SIDES
) -> dict[str, Consensus]:
    """What the cameras agree on, for each hand that any of them sees near where it is expected."""
    found = {}
    for side, pose in (entry for entry in hands.items() if entry[0] in only):
        others = [other.joints for other in hands.values() if other is not pose]
        seen = filter(None, shared_out(partial(spotter.follow, side=side, joints=pose.joints), shots))
        own = [s for s in seen if all(_miss(s, other) > _THEIRS * _miss(s, pose.joints) for other in others)]
        if own:
            found[side] = vote(own, pose.size if sized else None, pose.joints)
    return found


def newcomers(
    spotter: Spotter, shots: Sequence[Shot], first: int, known: Sequence[Array], any_size: bool = False
) -> list[Consensus]:
    """The hands that are not `known`. Only if the `first` cameras show one are the rest searched."""

    def search(some: Sequence[Shot]) -> list[Sighting]:
        seen = [each for found in shared_out(partial(spotter.search, known=known), some) for each in found]
        return [each for each in seen if all(_miss(each, joints) > _KNOWN for joints in known)]

    found = search(shots[:first])
    found += search(shots[first:]) if found else []
    return hands_among(found, any_size)


def _miss(sighting: Sighting, joints: Array) -> float:
    return float(np.minimum(sighting.misses(joints), 2.0).mean())
