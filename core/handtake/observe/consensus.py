"""Which cameras' keypoints are of one hand, and where that puts it: RANSAC over every pair of cameras."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from handtake.geometry.triangulation import meeting
from handtake.model.anatomy import MIDDLE_KNUCKLE
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import DETECTED_SIZES, KeypointObservation, size_of


@dataclass(frozen=True)
class ConsensusSettings:
    """Errors are mean reprojection errors, in lengths of the hand."""

    inlier_error_hands: float = 0.11
    pair_error_hands: float = 0.05  # two rays share their error, and can have it only one way
    min_baseline_rad: float = 0.1  # between two cameras' rays, under which they cannot say how far a hand is
    max_log_size_ratio: float = 0.3  # from a size that is known
    loss_scale_hands: float = 0.04
    inlier_support: float = 1.2  # of one with no error
    support_per_split_logit: float = 0.1  # lost where the cameras disagree on the side


CONSENSUS = ConsensusSettings()


@dataclass(frozen=True, eq=False)
class Consensus:
    inliers: Sequence[KeypointObservation]
    joints: Array  # (21, 3)
    support: float  # about one for each camera that sees it well


def located(inliers: Sequence[KeypointObservation], size: float) -> Array:
    """(21, 3) joints: triangulated, or else lifted from one camera for a hand of `size`."""
    return triangulated(inliers) if len(inliers) > 1 else inliers[0].lifted(size)


def triangulated(observations: Sequence[KeypointObservation]) -> Array:
    """A keypoint that the other cameras disagree with counts for less."""
    origins = np.array([seen.origin for seen in observations])
    rays = np.array([seen.rays for seen in observations])
    weights = np.array([seen.view_weight * (seen.inside + 0.01) for seen in observations]) + 1e-6
    joints = meeting(origins, rays, weights)
    for _ in range(2 if len(observations) > 2 else 0):
        errors = np.array([seen.errors(joints) for seen in observations])
        joints = meeting(origins, rays, weights / (1 + (errors / CONSENSUS.loss_scale_hands) ** 2))
    return joints


def vote(
    observations: Sequence[KeypointObservation], size: float | None, near: Array | None = None, any_size: bool = False
) -> Consensus:
    """The cameras that agree best, or else one alone. Each pair proposes a hand, and the rest vote on it.

    `size` is the hand's, if it is known, and `near` are the joints that are expected.
    """
    proposals: list[Consensus] = []
    for pair in combinations(observations, 2):
        if not _has_baseline(*pair) or any({*pair} <= {*proposal.inliers} for proposal in proposals):
            continue
        joints = triangulated(pair)
        agreed = max(seen.mean_error(joints) for seen in pair) < CONSENSUS.pair_error_hands
        if agreed and (any_size or _is_a_hand(joints, size)):
            proposals.append(_consensus(observations, joints))
    if not proposals:
        proposals = [Consensus([seen], seen.lifted(size or 1.0), seen.view_weight) for seen in observations]

    def score(proposal: Consensus) -> float:
        error = 0.0 if near is None else np.mean([seen.mean_error(near) for seen in proposal.inliers])
        return proposal.support - float(error) / (3 * CONSENSUS.inlier_error_hands)

    return max(proposals, key=score)


def hands_among(observations: Sequence[KeypointObservation], any_size: bool = False) -> list[Consensus]:
    """The keypoints of any number of hands, sorted into hands, the best supported first."""
    found = []
    left = list(observations)
    while left:
        best = vote(left, None, any_size=any_size)
        found.append(best)
        left = [seen for seen in left if seen not in best.inliers]
        left = [seen for seen in left if seen.mean_error(best.joints) > 2 * CONSENSUS.inlier_error_hands]
    return found


def _has_baseline(a: KeypointObservation, b: KeypointObservation) -> bool:
    cosine = a.rays[MIDDLE_KNUCKLE] @ b.rays[MIDDLE_KNUCKLE]
    return a.view != b.view and bool(cosine <= np.cos(CONSENSUS.min_baseline_rad))


def _consensus(observations: Sequence[KeypointObservation], proposed: Array) -> Consensus:
    closest = {seen.view: seen for seen in sorted(observations, key=lambda seen: -seen.mean_error(proposed))}
    inliers = [seen for _, seen in sorted(closest.items()) if seen.mean_error(proposed) < CONSENSUS.inlier_error_hands]
    joints = triangulated(inliers)
    support = 0.0
    for seen in inliers:
        support += seen.view_weight * (
            CONSENSUS.inlier_support - seen.mean_error(joints) / CONSENSUS.inlier_error_hands / 2
        )
    logits = np.array([seen.view_weight * seen.keypoints.handedness_logit("right") for seen in inliers])
    split = np.abs(logits).sum() - abs(logits.sum())  # a left and a right hand may lie on the same rays
    return Consensus(inliers, joints, support - CONSENSUS.support_per_split_logit * split)


def _is_a_hand(joints: Array, size: float | None) -> bool:
    own = size_of(joints)
    as_known = size is None or abs(np.log(own / size)) < CONSENSUS.max_log_size_ratio
    return as_known and DETECTED_SIZES[0] < own < DETECTED_SIZES[1]
