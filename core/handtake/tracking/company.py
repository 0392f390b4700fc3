"""A hand among other bodies: whose each pixel is, and what it would look like without them."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.detect.layout import POSE_REACH, hand_centre
from handtake.detect.masks import PATCH_MARGIN
from handtake.footage.clip import Frame
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import unit
from handtake.model.hand import ARM, face_parts, point_parts
from handtake.model.pose import Pose
from handtake.observe.nearness import FAR, nearer_odds, skin_gaps
from handtake.observe.patch import FOREARM, HAND, OTHER, Patch
from handtake.tracking.view import Member, View

_MARGIN = 0.015  # metres between outlines, within which two bodies are in each other's way
_THEIRS = 0.012  # metres from another body, within which a point may be that body's
_OURS = 0.012  # and from this hand, within which a point beside another hand may be this one's
_BEFORE, _BACKDROP = 0.03, 0.3  # metres: that a hand must be clear of another, and behind it that nothing is painted


def in_the_way(first: Pose, second: Pose) -> bool:
    """Whether their outlines meet, however far one is behind the other."""
    a, b = (pose.markers[pose.body.balls] for pose in (first, second))
    apart = np.sqrt(np.maximum(2 - 2 * unit(a) @ unit(b).T, 0)) * min(a[0, 2], b[0, 2])
    reach = first.body.ball_radii[:, None] * first.size + second.body.ball_radii * second.size
    return bool((apart < reach + _MARGIN).any())


def _is_before(first: Pose, second: Pose) -> bool:
    """Whether one hand is nearer to the camera than another, and well clear of it."""
    apart = np.linalg.norm(first.joints[:, None] - second.joints, axis=-1).min()
    return bool(first.joints[:, 2].mean() < second.joints[:, 2].mean() - _BEFORE and apart > _BEFORE)


def in_sight(pose: Pose, view: View) -> float:
    """The share of a hand that the others do not cover."""
    own = Raster.empty(view.patch.camera).draw(pose.vertices, pose.body.triangles)
    front, drawn = Raster.empty(view.patch.camera), (own.face >= 0) & (face_parts(pose.body)[own.face] != ARM)
    for other in view.others:
        front.draw(other.pose.vertices, other.pose.body.triangles)
    return float(np.mean(front.depth[drawn] > own.depth[drawn])) if drawn.any() else 1.0


def around(frame: Frame, pose: Pose) -> Patch:
    return Patch.around(frame, hand_centre(pose.joints), POSE_REACH * pose.size * PATCH_MARGIN)


def shared(view: View, frame: Frame, pose: Pose, others: Sequence[Member]) -> View:
    """`view`, with each pixel given to the nearest body. Colour has a say in which are a prop's.

    A detector's mask is poor where two hands meet, so there this hand also gains what is near it, unless
    that is a table, or of another colour.
    """
    patch = view.patch
    labels, read = patch.labels.copy(), patch.depth > 0
    points, kinds = patch.points[read], labels[read]
    own, vertices = skin_gaps(points, pose)
    for other in sorted(others, key=lambda other: other.prop is not None):
        if other.prop is None:
            theirs, _ = skin_gaps(points, other.pose)
            gained = (own < np.minimum(theirs, _OURS)) & ((theirs < FAR) | (view.guess is None)) & ~patch.flat[read]
            if view.skin is not None and frame.color is not None:
                gained[gained] = ~view.skin.foreign(frame.color[patch.where][read][gained])
            arm = point_parts(pose.body)[pose.body.skin][vertices] == ARM
            kinds[gained] = np.where(arm[gained], FOREARM, HAND)
            kinds[theirs < np.minimum(own, _THEIRS)] = OTHER
        else:
            kinds[_of_prop(frame, patch, other, own)] = OTHER
    labels[read] = kinds
    return replace(view, patch=patch.labelled(labels), others=others)


def _of_prop(frame: Frame, patch: Patch, other: Member, own: Array) -> Array:
    assert other.prop is not None
    read = patch.depth > 0
    gaps = np.abs(other.prop.field.distances(patch.points[read], other.pose.transforms[0])[0])
    odds = nearer_odds(gaps, np.minimum(own, _THEIRS))
    if other.palette is not None and frame.color is not None:
        odds += other.palette.odds(frame.color[patch.where][read], True)
    return (odds > 0) & (gaps < FAR)


def uncovered(frame: Frame, pose: Pose, others: Sequence[Member]) -> Frame:
    """The frame for the detectors, without the props and without a hand that is before `pose`.

    Where that hand hid `pose`, its model is drawn. One that touches it is left in: painting that out does harm.
    """
    if not (others := [other for other in others if other.prop or _is_before(other.pose, pose)]):
        return frame
    patch = around(frame, pose)
    read, painted, depth = patch.depth > 0, patch.depth.copy(), frame.depth.copy()
    for other in others:
        covered = np.zeros_like(read)
        if other.prop:
            covered[read] = _of_prop(frame, patch, other, skin_gaps(patch.points[read], pose)[0])
            painted[covered] = 0
        else:
            covered[read] = skin_gaps(patch.points[read], other.pose)[0] < _THEIRS
            covered = cv2.dilate(covered.astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
            drawn = Raster.empty(patch.camera).draw(pose.vertices, pose.body.triangles).depth
            back = pose.joints[:, 2].max()
            covered &= patch.depth < np.minimum(drawn, back) - _THEIRS
            painted[covered] = np.minimum(drawn, back + _BACKDROP)[covered]
    covered = painted != patch.depth
    (rows, columns), step = patch.where, patch.where[0].step
    window = depth[rows.start : rows.stop, columns.start : columns.stop]
    covered, painted = (a.repeat(step, 0).repeat(step, 1)[: len(window), : window.shape[1]] for a in (covered, painted))
    window[covered] = painted[covered]
    return replace(frame, depth=depth, read_color=lambda: frame.color)
