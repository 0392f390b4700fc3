"""Which cameras' sightings are of one hand, and where that puts it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from handtake.arrays import Array
from handtake.geometry.triangulation import meeting
from handtake.observe.sighting import SIGHTED_SIZES, Sighting, size_of

_AGREES, _PAIR_AGREES = 0.11, 0.05  # the mean miss, in lengths of the hand. Two rays share theirs, and miss one way
_APART = 0.1  # radians between two cameras' rays, under which they cannot say how far a hand is
_OFF_SIZE = 0.3  # of the logarithm, from a size that is known
_SOFT = 0.04  # lengths of the hand


@dataclass(frozen=True, eq=False)
class Consensus:
    sightings: Sequence[Sighting]
    joints: Array  # (21, 3)
    support: float  # about one for each camera that sees it well

    @property
    def measured(self) -> bool:
        return is_measured(self.sightings)

    def side_odds(self, side: str) -> float:
        return sum(each.worth * each.marks.side_odds(side) for each in self.sightings)


def is_measured(sightings: Sequence[Sighting]) -> bool:
    """Whether they show a hand's distance, and so its size."""
    return len(sightings) > 1 or sightings[0].distance is not None


def triangulated(sightings: Sequence[Sighting]) -> Array:
    """A mark that the others disagree with counts for less."""
    origins, rays = np.array([each.origin for each in sightings]), np.array([each.rays for each in sightings])
    weights = np.array([each.worth * (each.inside + 0.01) for each in sightings]) + 1e-6
    joints = meeting(origins, rays, weights)
    for _ in range(2 if len(sightings) > 2 else 0):
        misses = np.array([each.misses(joints) for each in sightings])
        joints = meeting(origins, rays, weights / (1 + (misses / _SOFT) ** 2))
    return joints


def vote(
    sightings: Sequence[Sighting], size: float | None, near: Array | None = None, any_size: bool = False
) -> Consensus:
    """The cameras that agree best, or else one alone. Each pair proposes a hand, and the rest vote on it.

    `size` is the hand's, if it is known, and `near` are the joints that are expected.
    """
    proposals: list[Consensus] = []
    for pair in combinations(sightings, 2):
        if pair[0].view == pair[1].view or pair[0].rays[9] @ pair[1].rays[9] > np.cos(_APART):
            continue
        if any({*pair} <= {*proposal.sightings} for proposal in proposals):
            continue
        joints = triangulated(pair)
        if max(_miss(each, joints) for each in pair) < _PAIR_AGREES and (any_size or _is_a_hand(joints, size)):
            closest = {each.view: each for each in sorted(sightings, key=lambda each: -_miss(each, joints))}
            voters = [each for each in closest.values() if _miss(each, joints) < _AGREES]
            proposals.append(_consensus(sorted(voters, key=lambda each: each.view), triangulated(voters)))
    if not proposals:
        proposals = [Consensus([each], each.lifted(size or 1.0), each.worth) for each in sightings]

    def merit(proposal: Consensus) -> float:
        strayed = 0.0 if near is None else np.mean([_miss(each, near) for each in proposal.sightings])
        return proposal.support - float(strayed) / (3 * _AGREES)

    return max(proposals, key=merit)


def hands_among(sightings: Sequence[Sighting], any_size: bool = False) -> list[Consensus]:
    """Sightings of any number of hands, sorted into hands, the best supported first."""
    found, left = [], list(sightings)
    while left:
        found.append(best := vote(left, None, any_size=any_size))
        left = [each for each in left if each not in best.sightings and _miss(each, best.joints) > 2 * _AGREES]
    return found


def _consensus(voters: Sequence[Sighting], joints: Array) -> Consensus:
    odds = np.array([each.worth * each.marks.side_odds("right") for each in voters])
    split = (np.abs(odds).sum() - abs(odds.sum())) / 10  # a left and a right hand may lie on the same rays
    return Consensus(
        voters, joints, sum(each.worth * (1.2 - _miss(each, joints) / _AGREES / 2) for each in voters) - split
    )


def _miss(sighting: Sighting, joints: Array) -> float:
    misses, inside = np.minimum(sighting.misses(joints), 1.0), sighting.inside
    return float(misses[inside].mean()) if inside.any() else 1.0


def _is_a_hand(joints: Array, size: float | None) -> bool:
    own = size_of(joints)
    return SIGHTED_SIZES[0] < own < SIGHTED_SIZES[1] and (size is None or abs(np.log(own / size)) < _OFF_SIZE)
