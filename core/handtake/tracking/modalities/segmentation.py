"""Giving a depth image's pixels to bodies that overlap in it."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from handtake.detect.layout import POSE_REACH, hand_centre
from handtake.detect.masks import PATCH_MARGIN
from handtake.footage.clip import Frame
from handtake.geometry.field import read_placed
from handtake.geometry.nearest import nearest
from handtake.model.hand import ARM, face_parts, point_parts
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.numeric.arrays import Array, kernel, picked
from handtake.observe.patch import FOREARM, HAND, OTHER, Patch
from handtake.observe.proximity import FAR, MAX_NEARER_LOGIT, may_touch, nearer_logit, skin_gaps
from handtake.tracking.config.modalities import SEGMENTATION
from handtake.tracking.config.rules import RULES
from handtake.tracking.state import BodyState, HandObservation

_OTHER_BODY = SEGMENTATION.other_body_m  # a kernel takes it as a constant


def is_in_front(first: Pose, second: Pose) -> bool:
    """Whether one hand is nearer to the camera than another, and well clear of it."""
    ours = first.joints
    theirs = second.joints
    if not ours[:, 2].sum() < theirs[:, 2].sum() - SEGMENTATION.clearance_m * len(ours):
        return False
    return bool(((ours - theirs[nearest(ours, theirs)]) ** 2).sum(1).min() > SEGMENTATION.clearance_m**2)


def visible_share(pose: Pose, observation: HandObservation) -> float:
    """Of a hand, that the other bodies do not cover."""
    back = pose.joints[:, 2].max() + SEGMENTATION.clearance_m
    occluders = [other.pose for other in observation.others if other.pose.vertices[:, 2].min() <= back]
    if not occluders:
        return 1.0
    render = drawn(pose, observation.patch.camera)
    hand = (render.face >= 0) & (face_parts(pose.body).take(render.face) != ARM)
    whole = np.count_nonzero(hand)
    for occluder in occluders:
        hand &= drawn(occluder, observation.patch.camera).depth > render.depth
    return np.count_nonzero(hand) / whole if whole else 1.0


def patch_around(frame: Frame, pose: Pose) -> Patch:
    return Patch.around(frame, hand_centre(pose.joints), POSE_REACH * pose.size * PATCH_MARGIN)


def segmented(observation: HandObservation, frame: Frame, pose: Pose, others: Sequence[BodyState]) -> HandObservation:
    """With each pixel given to the nearest body. Colour has a say in which are a prop's."""
    patch = observation.patch
    labels = patch.labels.copy()
    for other in sorted(others, key=lambda other: other.prop is not None):
        if other.prop:
            labels.put(_object_pixels(frame, patch, labels > 0, other, pose), OTHER)
        else:
            _split_between_hands(labels, observation, frame, pose, other.pose)
    return replace(observation, patches=[patch.labelled(labels)], others=others)


def _split_between_hands(labels: Array, observation: HandObservation, frame: Frame, pose: Pose, other: Pose) -> None:
    """A detector's mask is poor where two hands meet, so there this hand also gains what is near it, unless that is a
    table, or of another colour."""
    patch = observation.patch
    apart = observation.estimate is not None and not may_touch(pose, other)
    pixels, points = patch.points_at(labels > 0 if apart else patch.depth > 0)
    theirs, _ = skin_gaps(points, other)
    if observation.estimate:
        near = theirs < FAR
        pixels, points, theirs = pixels[near], picked(points, near), theirs[near]
    own, vertices = skin_gaps(points, pose)
    gained = np.flatnonzero(own < np.minimum(theirs, SEGMENTATION.own_body_m))
    if len(gained) and not apart:
        gained = gained[~patch.flat.take(pixels[gained])]
        if observation.skin and frame.color is not None:
            gained = gained[~np.isin(pixels[gained], observation.skin.foreign(patch.colors(frame), pixels[gained]))]
        arm = point_parts(pose.body)[pose.body.skin][vertices[gained]] == ARM
        labels.put(pixels[gained], np.where(arm, FOREARM, HAND))
    labels.put(pixels[theirs < np.minimum(own, _OTHER_BODY)], OTHER)


def _object_pixels(frame: Frame, patch: Patch, mask: Array, other: BodyState, hand: Pose) -> Array:
    """The numbers of the marked pixels that are the prop's, and not the `hand`'s."""
    assert other.prop
    pixels, points = patch.points_at(mask)
    logits = np.zeros(len(pixels))
    if other.palette and frame.color is not None:
        logits = other.palette.logits(patch.colors(frame).reshape(-1, 3).take(pixels, 0), True)
    near, gaps = _near_object(points, logits, other.prop.field.grid, other.pose.transforms, other.prop.field.radius)
    return _nearer_object(pixels, logits, near, gaps, skin_gaps(points.take(near, 0), hand)[0])


@kernel
def _near_object(points: Array, logits: Array, grid: tuple, moves: Array, radius: float) -> tuple[Array, Array]:
    """The points that could be a prop's, and their metres from it. Those of its colours may be further."""
    near = np.empty(len(points), np.int64)
    gaps = np.empty(len(points))
    count = 0
    t = moves[0]
    for m in range(len(points)):
        x, y, z = points[m, 0], points[m, 1], points[m, 2]
        reach = FAR if logits[m] > 0 else _OTHER_BODY
        squared = (x - t[0, 3]) ** 2 + (y - t[1, 3]) ** 2 + (z - t[2, 3]) ** 2
        if logits[m] > -MAX_NEARER_LOGIT and squared < (radius + reach) ** 2:
            near[count] = m
            gaps[count] = abs(read_placed(grid, t, x, y, z)[0])
            count += gaps[count] < reach
    return near[:count], gaps[:count]


@kernel
def _nearer_object(pixels: Array, logits: Array, near: Array, gaps: Array, hand_gaps: Array) -> Array:
    found = np.empty(len(near), np.int64)
    count = 0
    for k, m in enumerate(near):
        found[count] = pixels[m]
        count += nearer_logit(gaps[k], min(hand_gaps[k], _OTHER_BODY)) + logits[m] > 0
    return found[:count]


def without_occluders(frame: Frame, pose: Pose, others: Sequence[BodyState]) -> Frame:
    """The image for the detectors, without these props and without a hand that is in front of `pose`.

    Where that hand hid `pose`, its model is drawn. One that touches it is left in: erasing that does harm.
    """
    erased = [other for other in others if other.prop or (RULES.erase_front_hand and is_in_front(other.pose, pose))]
    if not erased:
        return frame
    patch = patch_around(frame, pose)
    new = patch.depth.copy()
    for other in erased:
        if other.prop:
            new.put(_object_pixels(frame, patch, patch.depth > 0, other, pose), 0)
            continue
        render = drawn(pose, patch.camera).depth
        back = pose.joints[:, 2].max()
        pixels, points = patch.points_at((patch.depth > 0) & (patch.depth < back))
        covered = np.zeros(new.shape, np.uint8)
        covered.put(pixels, skin_gaps(points, other.pose)[0] < _OTHER_BODY)
        covered = (cv2.dilate(covered, None) > 0) & (patch.depth < np.minimum(render, back) - _OTHER_BODY)
        np.copyto(new, np.minimum(render, back + SEGMENTATION.backdrop_m), where=covered)
    return painted(frame, patch, new)


def painted(frame: Frame, patch: Patch, new: Array) -> Frame:
    """With `new` depth in the place of a patch's."""
    depth = frame.depth.copy()
    rows, columns = patch.where
    _paint(depth, patch.depth, new, rows.start, columns.start, rows.step)
    return replace(frame, depth=depth, read_color=lambda: frame.color)


@kernel
def _paint(depth: Array, old: Array, new: Array, top: int, left: int, step: int) -> None:
    """Each pixel of a patch that has changed, onto the square of the image that it stands for."""
    for v in range(old.shape[0]):
        for u in range(old.shape[1]):
            if new[v, u] != old[v, u]:
                for row in range(top + v * step, min(top + (v + 1) * step, depth.shape[0])):
                    for column in range(left + u * step, min(left + (u + 1) * step, depth.shape[1])):
                        depth[row, column] = new[v, u]
