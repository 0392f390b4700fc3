"""Scoring a pose against depth: by rendering it, and by how far it is from what the detectors say."""

import numpy as np

from handtake.model.hand import ARM, face_parts
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import HAND, Patch
from handtake.tracking.config.modalities import DEPTH_SCORE, KEYPOINTS
from handtake.tracking.state import HandFit, HandObservation

_TRUNCATION = DEPTH_SCORE.truncation_m  # a kernel takes these as constants
_MIN_SIGMA = DEPTH_SCORE.min_sigma_m


def score_depth(observation: HandObservation, pose: Pose) -> HandFit:
    error = depth_error(pose, observation.patch)
    cost = error
    if estimate := observation.estimate:
        distance, uncertainty = _disagreement(pose.joints, estimate.nodes, estimate.spreads)
        confidence = DEPTH_SCORE.confidence(error, uncertainty, pose.size)
        cost += DEPTH_SCORE.disagreement_cost * estimate.pose_confidence * distance
    else:
        confidence = DEPTH_SCORE.render_confidence(error)
    for seen in observation.keypoints:  # they speak for a pose where its depth says little
        reprojection = float(np.minimum(seen.errors(pose.joints), KEYPOINTS.max_error_hands).mean())
        confidence = max(confidence, seen.view_weight * DEPTH_SCORE.keypoint_confidence(error, reprojection))
        cost += DEPTH_SCORE.keypoint_cost * seen.view_weight * reprojection
        error *= 1 - DEPTH_SCORE.keypoint_error_discount * seen.view_weight
    return HandFit(observation, pose, error, cost, confidence)


def depth_error(pose: Pose, patch: Patch) -> float:
    """The mean truncated error, from 0 to 1, over the pixels where either the image or the render shows the hand."""
    render = drawn(pose, patch.camera)
    error, pixels = _compare(patch.depth, patch.labels, render.depth, render.face, face_parts(pose.body))
    return error / pixels if pixels * patch.pitch**2 > DEPTH_SCORE.min_area_m2 else 1.0


def explained(pose: Pose, patch: Patch) -> Array:
    """Marks the pixels that are surely the hand: the labels and the render agree there."""
    return (patch.labels == HAND) & (np.abs(drawn(pose, patch.camera).depth - patch.depth) < DEPTH_SCORE.explained_m)


@kernel
def _compare(depth: Array, labels: Array, render: Array, face: Array, parts: Array) -> tuple[float, int]:
    error = 0.0
    pixels = 0
    for v in range(1, depth.shape[0] - 1):
        for u in range(1, depth.shape[1] - 1):
            seen, modelled = depth[v, u], render[v, u]
            if labels[v, u] == HAND:
                ours, theirs, hidden = seen, render, False
            elif face[v, u] >= 0 and parts[face[v, u]] != ARM:
                ours, theirs, hidden = modelled, depth, 0 < seen < modelled - _TRUNCATION / 2
            else:
                continue
            if hidden:
                continue
            # A sensor's outlines are good to a pixel, so a match next door is half as bad as none.
            gap = min(abs(ours - theirs[v, u]), _TRUNCATION)
            beside = min(abs(ours - theirs[v, u - 1]), abs(ours - theirs[v, u + 1]))
            beside = min(beside, abs(ours - theirs[v - 1, u]), abs(ours - theirs[v + 1, u]))
            error += min(gap, (gap + beside) / 2) / _TRUNCATION
            pixels += 1
    return error, pixels


@kernel
def _disagreement(joints: Array, nodes: Array, spreads: Array) -> tuple[float, float]:
    """Two means over the joints: of a robust distance from the estimate, and of the metres that each may be out."""
    distance = uncertainty = 0.0
    for j in range(len(joints)):
        gap = (joints[j, 0] - nodes[j, 0]) ** 2 + (joints[j, 1] - nodes[j, 1]) ** 2 + (joints[j, 2] - nodes[j, 2]) ** 2
        variance = spreads[j, 0] ** 2 + spreads[j, 1] ** 2
        distance += np.log1p(gap / (np.sqrt(variance) + _MIN_SIGMA) ** 2)
        uncertainty += np.sqrt(gap + variance)
    return distance / len(joints), uncertainty / len(joints)
