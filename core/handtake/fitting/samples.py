"""The pictures that a personal hand is fitted to: good ones, and as unlike each other as can be."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from handtake.detect.depth_pose import PoseEstimate, estimate_pose
from handtake.detect.layout import hand_centre, hand_direction
from handtake.footage.clip import Clip, Frame
from handtake.geometry.rotation import unit
from handtake.model.hand import ARM, point_parts, relative_size
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.observe.patch import FOREARM, HAND, OTHER, Patch
from handtake.support.progress import Progress
from handtake.take.motion import DOUBTFUL, Motion
from handtake.take.take import Take

_MOST = 48
_GOOD = 0.75  # of the best frames' confidence
_PITCH, _REACH = 0.0022, 0.17  # metres between the pixels that are used, at most; and around the hand's centre
# Metres from the tracked skin, for a pixel to count; and from another body, for it not to.
_ON_IT, _CROWDED = 0.015, 0.006
_FEWEST_POINTS = 150


@dataclass(frozen=True, eq=False)
class Sample:
    frame: Frame
    pose: Pose  # in its camera's frame
    others: list[Pose]  # the other bodies there
    patch: Patch | None  # if it has depth
    estimate: PoseEstimate | None


def views_of(take: Take, motion: Motion) -> Array:
    """(F, cameras, 3): from the hand to each camera, in the hand's own axes."""
    places = (
        np.array([seen.world_from_camera[:3, 3] for seen in take.viewpoints])[None]
        if take.viewpoints
        else take.cameras[:, None, :3, 3]
    )
    palms = motion.world_from_bone[:, 0]
    return unit(np.einsum("fji,fcj->fci", palms[:, :3, :3], places - motion.joints.mean(1, keepdims=True)))


def good_rows(motion: Motion) -> Array:
    sure = np.nanpercentile(motion.confidence, 90)
    return np.flatnonzero(motion.confidence >= min(max(_GOOD * sure, DOUBTFUL), sure))


def samples_of(clip: Clip, take: Take, side: str, progress: Progress) -> list[Sample]:
    motion, rows, samples = take.bodies[side], good_rows(take.bodies[side]), []
    traits = np.hstack([views_of(take, motion)[rows, 0], 0.5 * motion.parameters[rows, motion.body.angles][:, 2:]])
    chosen, gaps = list[int](), np.full(len(rows), 9.0)
    while len(chosen) < min(len(rows), _MOST // max(len(take.viewpoints), 1)):
        chosen.append(pick := int((gaps * motion.confidence[rows] ** 2).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(traits - traits[pick], axis=1) + 1e-6)
        gaps[chosen] = 0
    for done, row in enumerate(np.sort(rows[chosen])):
        progress("Choosing frames", done, len(chosen))
        for shot in clip.shots(int(take.frames[row])):
            to_camera = shot.camera_from_first @ np.linalg.inv(take.cameras[row])
            poses = {
                k: m.rows(slice(row, row + 1)).moved(to_camera).pose(0)
                for k, m in take.bodies.items()
                if m.present[row]
            }
            samples.append(_sample(shot.frame, side, poses.pop(side), list(poses.values())))
    return samples


def without_swell(sample: Sample, side: str, swell: float) -> Sample:
    """As it would be if the sensor did not spread near things over far ones by `swell` metres."""
    frame, radius = sample.frame, swell * sample.frame.camera.fx / sample.pose.joints[:, 2].mean() + 0.2
    disc = (np.hypot(*np.mgrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]) <= radius).astype(
        np.uint8
    )
    farthest, holes = cv2.dilate(frame.depth, disc), cv2.dilate((frame.depth == 0).astype(np.uint8), disc) > 0
    lost = (frame.depth == 0) | (holes & (farthest < frame.depth + _ON_IT))
    return _sample(replace(frame, depth=np.where(lost, np.float32(0), farthest)), side, sample.pose, sample.others)


def _sample(frame: Frame, side: str, pose: Pose, others: list[Pose]) -> Sample:
    """The tracker's outline of the hand, at a finer pitch and without what is far from its skin or near another's."""
    centre, size = hand_centre(pose.joints), relative_size(pose.body) * pose.size
    if not frame.depth.any() or centre[2] < 0.1:
        return Sample(frame, pose, others, None, None)
    estimate = estimate_pose(frame, side, centre, hand_direction(pose.joints), size)
    coarse, patch = estimate.patch(frame), Patch.around(frame, centre, _REACH * size, _PITCH * size)
    read, labels = patch.depth > 0, np.zeros(patch.depth.shape, np.uint8)
    points = patch.points[read]
    gaps, nearest = KDTree(pose.vertices).query(points, distance_upper_bound=_ON_IT)
    kept = np.isfinite(gaps) & ~patch.flat[read]
    if (coarse.labels != OTHER).any():
        kept &= (
            KDTree(coarse.points[coarse.labels != OTHER]).query(points, distance_upper_bound=2 * coarse.pitch)[0]
            < np.inf
        )
    for other in others:
        kept &= KDTree(other.vertices).query(points, distance_upper_bound=_CROWDED)[0] == np.inf
    parts = np.append(point_parts(pose.body)[pose.body.skin], 0)[nearest]
    labels[read] = np.where(kept, np.where(parts == ARM, FOREARM, HAND), OTHER)
    patch = patch.labelled(labels)
    return Sample(frame, pose, others, patch if (patch.cloud.labels == HAND).sum() > _FEWEST_POINTS else None, estimate)
