"""A hand among other bodies: whose each pixel is, and what it would look like without them."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from handtake.arrays import Array, kernel, picked
from handtake.detect.layout import POSE_REACH, hand_centre
from handtake.detect.masks import PATCH_MARGIN
from handtake.footage.clip import Frame
from handtake.geometry.field import read_placed
from handtake.geometry.nearest import nearest
from handtake.model.hand import ARM, face_parts, point_parts
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.observe.nearness import FAR, MOST_NEARER_ODDS, may_touch, nearer_odds, skin_gaps
from handtake.observe.patch import FOREARM, HAND, OTHER, Patch
from handtake.tracking.view import Member, View

_THEIRS = 0.012  # metres from another body, within which a point may be that body's
_OURS = 0.012  # and from this hand, within which a point beside another hand may be this one's
_BEFORE, _BACKDROP = 0.03, 0.3  # metres: that a hand must be clear of another, and behind it that nothing is painted


def is_before(first: Pose, second: Pose) -> bool:
    """Whether one hand is nearer to the camera than another, and well clear of it."""
    ours, theirs = first.joints, second.joints
    if not ours[:, 2].sum() < theirs[:, 2].sum() - _BEFORE * len(ours):
        return False
    return bool(((ours - theirs[nearest(ours, theirs)]) ** 2).sum(1).min() > _BEFORE**2)


def in_sight(pose: Pose, view: View) -> float:
    """The share of a hand that the others do not cover."""
    own, before = drawn(pose, view.patch.camera), [other.pose for other in view.others if not _behind(other.pose, pose)]
    hand = (own.face >= 0) & (face_parts(pose.body).take(own.face) != ARM) if before else np.zeros(0, bool)
    if not (whole := np.count_nonzero(hand)):
        return 1.0
    for other in before:
        hand &= drawn(other, view.patch.camera).depth > own.depth
    return np.count_nonzero(hand) / whole


def _behind(first: Pose, second: Pose) -> bool:
    return bool(first.vertices[:, 2].min() > second.joints[:, 2].max() + _BEFORE)


def around(frame: Frame, pose: Pose) -> Patch:
    return Patch.around(frame, hand_centre(pose.joints), POSE_REACH * pose.size * PATCH_MARGIN)


def shared(view: View, frame: Frame, pose: Pose, others: Sequence[Member]) -> View:
    """`view`, with each pixel given to the nearest body. Colour has a say in which are a prop's.

    A detector's mask is poor where two hands meet, so there this hand also gains what is near it, unless
    that is a table, or of another colour.
    """
    patch, labels = view.patch, view.patch.labels.copy()
    for other in sorted(others, key=lambda other: other.prop is not None):
        if other.prop is not None:
            labels.put(_of_prop(frame, patch, labels > 0, other, pose), OTHER)
            continue
        clear = view.guess is not None and not may_touch(pose, other.pose)  # then there is nothing to gain
        pixels, points = patch.points_at(labels > 0 if clear else patch.depth > 0)
        theirs, _ = skin_gaps(points, other.pose)
        if view.guess is not None:
            pixels, points, theirs = pixels[near := theirs < FAR], picked(points, near), theirs[near]
        own, vertices = skin_gaps(points, pose)
        if len(gained := np.flatnonzero((own < np.minimum(theirs, _OURS)) & (not clear))):
            gained = gained[~patch.flat.take(pixels[gained])]
            if view.skin is not None and frame.color is not None:
                gained = gained[~np.isin(pixels[gained], view.skin.foreign(patch.colors(frame), pixels[gained]))]
            arm = point_parts(pose.body)[pose.body.skin][vertices[gained]] == ARM
            labels.put(pixels[gained], np.where(arm, FOREARM, HAND))
        labels.put(pixels[theirs < np.minimum(own, _THEIRS)], OTHER)
    return replace(view, patch=patch.labelled(labels), others=others)


def _of_prop(frame: Frame, patch: Patch, mask: Array, other: Member, hand: Pose) -> Array:
    """The numbers of the marked pixels that are the prop's, and not the `hand`'s."""
    assert other.prop is not None
    (pixels, points), field = patch.points_at(mask), other.prop.field
    hues = np.zeros(len(pixels))
    if other.palette is not None and frame.color is not None:
        hues = other.palette.odds(patch.colors(frame).reshape(-1, 3).take(pixels, 0), True)
    near, gaps = _near_prop(points, hues, field.grid, other.pose.transforms, field.radius)
    return _nearer_prop(pixels, hues, near, gaps, skin_gaps(points.take(near, 0), hand)[0])


@kernel
def _near_prop(points: Array, hues: Array, grid: tuple, moves: Array, radius: float) -> tuple[Array, Array]:
    """The points that could be a prop's, and their metres from it. Those of its colours may be further."""
    near, gaps, count, t = np.empty(len(points), np.int64), np.empty(len(points)), 0, moves[0]
    for m in range(len(points)):
        x, y, z, reach = points[m, 0], points[m, 1], points[m, 2], FAR if hues[m] > 0 else _THEIRS
        squared = (x - t[0, 3]) ** 2 + (y - t[1, 3]) ** 2 + (z - t[2, 3]) ** 2
        if hues[m] > -MOST_NEARER_ODDS and squared < (radius + reach) ** 2:
            near[count], gaps[count] = m, abs(read_placed(grid, t, x, y, z)[0])
            count += gaps[count] < reach
    return near[:count], gaps[:count]


@kernel
def _nearer_prop(pixels: Array, hues: Array, near: Array, gaps: Array, hand_gaps: Array) -> Array:
    found, count = np.empty(len(near), np.int64), 0
    for k, m in enumerate(near):
        found[count] = pixels[m]
        count += nearer_odds(gaps[k], min(hand_gaps[k], _THEIRS)) + hues[m] > 0
    return found[:count]


def uncovered(frame: Frame, pose: Pose, others: Sequence[Member]) -> Frame:
    """The frame for the detectors, without the props and without a hand that is before `pose`.

    Where that hand hid `pose`, its model is drawn. One that touches it is left in: painting that out does harm.
    """
    if not (others := [other for other in others if other.prop or is_before(other.pose, pose)]):
        return frame
    patch = around(frame, pose)
    read, painted, depth = patch.depth > 0, patch.depth.copy(), frame.depth.copy()
    for other in others:
        if other.prop:
            painted.put(_of_prop(frame, patch, read, other, pose), 0)
            continue
        own, back = drawn(pose, patch.camera).depth, pose.joints[:, 2].max()
        (pixels, points), covered = patch.points_at(read & (patch.depth < back)), np.zeros(read.shape, np.uint8)
        covered.put(pixels, skin_gaps(points, other.pose)[0] < _THEIRS)
        covered = (cv2.dilate(covered, None) > 0) & (patch.depth < np.minimum(own, back) - _THEIRS)
        np.copyto(painted, np.minimum(own, back + _BACKDROP), where=covered)
    rows, columns = patch.where
    _paint(depth, patch.depth, painted, rows.start, columns.start, rows.step)
    return replace(frame, depth=depth, read_color=lambda: frame.color)


@kernel
def _paint(depth: Array, old: Array, new: Array, top: int, left: int, step: int) -> None:
    """Each pixel of a patch that has changed, onto the square of the frame that it stands for."""
    for v in range(old.shape[0]):
        for u in range(old.shape[1]):
            if new[v, u] != old[v, u]:
                for row in range(top + v * step, min(top + (v + 1) * step, depth.shape[0])):
                    for column in range(left + u * step, min(left + (u + 1) * step, depth.shape[1])):
                        depth[row, column] = new[v, u]
