"""A hand among other bodies: whose each pixel is, and what the hand would look like without them."""

import os
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.detect.layout import POSE_REACH, hand_centre
from handtake.footage.clip import Frame
from handtake.geometry.raster import Raster
from handtake.model.hand import ARM, face_parts, point_parts
from handtake.model.pose import Pose
from handtake.observe.nearness import FAR, skin_gaps
from handtake.observe.patch import FOREARM, HAND, OTHER, Patch
from handtake.tracking.view import Member, View

K = lambda n, d: float(os.environ.get(n, d))
_MARGIN = 0.015  # metres between outlines, within which two bodies are in each other's way
_THEIRS = K("THEIRS", 0.012)  # metres from another body, within which a point may be that body's
_OURS = K("OURS", 0.012)  # and from this hand, within which a point beside another hand may be this one's
_ODDS_A_METRE, _MOST_ODDS = 350.0, 2.0
_PATCH = 1.25
_HIDDEN = K("HID", 0.25)  # the share of a hand that shows


def in_the_way(first: Pose, second: Pose) -> bool:
    """Whether their outlines meet, however far one is behind the other."""
    a, b = (pose.markers[pose.body.balls] for pose in (first, second))
    ways, distance = [points / np.linalg.norm(points, axis=1, keepdims=True) for points in (a, b)], min(a[0, 2], b[0, 2])
    apart = np.sqrt(np.maximum(2 - 2 * ways[0] @ ways[1].T, 0)) * distance
    return bool((apart < first.body.ball_radii[:, None] * first.size + second.body.ball_radii * second.size + _MARGIN).any())


def is_hidden(pose: Pose, view: View) -> bool:
    """Whether the others cover nearly all of it."""
    own = Raster.empty(view.patch.camera).draw(pose.vertices, pose.body.triangles)
    front, drawn = Raster.empty(view.patch.camera), (own.face >= 0) & (face_parts(pose.body)[own.face] != ARM)
    for other in view.others:
        front.draw(other.pose.vertices, other.pose.body.triangles)
    return bool(drawn.any() and np.mean(front.depth[drawn] > own.depth[drawn]) < _HIDDEN)


def around(frame: Frame, pose: Pose) -> Patch:
    return Patch.around(frame, hand_centre(pose.joints), POSE_REACH * pose.size * _PATCH)


def shared(view: View, frame: Frame, pose: Pose, others: Sequence[Member]) -> View:
    """`view`, with each pixel given to the nearest body. Colour has a say in which are a prop's.

    A detector's mask is poor where two hands meet, so there this hand also gains what is near it.
    """
    patch = view.patch
    labels, read = patch.labels.copy(), patch.depth > 0
    points, kinds = patch.points[read], labels[read]
    own, vertices = skin_gaps(points, pose)
    for other in sorted(others, key=lambda other: other.prop is not None):
        if other.prop is None:
            theirs, _ = skin_gaps(points, other.pose)
            gained = (own < np.minimum(theirs, _OURS)) & ((theirs < FAR) | (view.guess is None))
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
    odds = np.clip((np.minimum(own, _THEIRS) - gaps) * _ODDS_A_METRE, -_MOST_ODDS, _MOST_ODDS)
    if other.palette is not None and frame.color is not None:
        odds += other.palette.odds(frame.color[patch.where][read], True)
    return (odds > 0) & (gaps < FAR)


def uncovered(frame: Frame, pose: Pose, others: Sequence[Member]) -> Frame:
    """The frame with the others painted out, for the detectors. Where they hid the hand, its model is drawn."""
    mode = K("UNC", 1)
    others = [o for o in others if o.prop is None or K("UNCP", 0)]
    if not mode or not others:
        return frame
    patch = around(frame, pose)
    blank = View("", patch.labelled(np.ones_like(patch.labels)), [])
    theirs = (shared(blank, frame, pose, others).patch.labels == OTHER).astype(np.uint8)
    own = shared(replace(blank, patch=patch), frame, pose, others).patch.labels > 0
    theirs = (cv2.dilate(theirs, np.ones((3, 3), np.uint8)) > 0) & ~own
    drawn = Raster.empty(patch.camera).draw(pose.vertices, pose.body.triangles).depth
    behind = pose.joints[:, 2].max() + 0.3 if K("FARBG", 1) else 0.0
    painted = np.where((drawn < np.inf) & (mode == 1), drawn, behind if mode < 3 else 0)
    step, (rows, columns) = patch.where[0].step, patch.where
    depth = frame.depth.copy()
    window = depth[rows.start : rows.start + step * len(drawn), columns.start : columns.start + step * drawn.shape[1]]
    grown = [np.repeat(np.repeat(a, step, 0), step, 1)[: window.shape[0], : window.shape[1]] for a in (theirs, painted)]
    window[grown[0]] = grown[1][grown[0]]
    return replace(frame, depth=depth, read_color=lambda: frame.color)
