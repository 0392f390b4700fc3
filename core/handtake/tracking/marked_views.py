"""What a hand's landmarks in colour add to its view in depth."""

import math
from dataclasses import replace

import cv2
import numpy as np

from handtake.detect.guess import Guess, guess_hand
from handtake.detect.layout import hand_centre, hand_direction
from handtake.footage.clip import Frame
from handtake.geometry.camera import nearest_pixels
from handtake.model.anatomy import JOINT_PARENTS, PALM, TIPS
from handtake.model.pose import Pose
from handtake.observe.patch import HAND, OTHER, Patch
from handtake.observe.sighting import Sighting, size_of
from handtake.tracking.starts import from_joints
from handtake.tracking.view import View

_FAIR, _STANDING = 0.5, 0.025  # the sureness of a guess that may overrule them, with a tip so many metres from them
_NAMING = 0.8  # a sureness above which it also knows better which finger that is
_STRAIGHT = 0.96  # of a finger's length, from its knuckle to its tip
_AGREES = 0.1  # a mean miss, in lengths of the hand, within which landmarks need no start of their own
_CORE, _FLESH, _DEEP = 0.008, 0.012, 0.02  # metres: from the bones, of what is surely the hand and may be; and in depth
_COVERED = 0.6  # the share of that core under which a mask has failed


def with_marks(view: View | None, frame: Frame, side: str, sighting: Sighting, near: Pose) -> View:
    if view is None:
        view = view_around(frame, side, sighting, near)
        return replace(view, starts=[*view.starts, near])
    if view.guess and view.guess.sureness > _FAIR and _cuts_off(sighting, view.guess, view.patch):
        return view
    agreed = len(view.starts) == 1 and sighting.misses(view.starts[0].joints).mean() < _AGREES
    starts = view.starts if agreed else [from_joints(sighting.lifted(near.size), near), *view.starts]
    return replace(view, patch=_trimmed(view.patch, sighting), starts=starts, sighting=sighting)


def view_around(frame: Frame, side: str, sighting: Sighting, model: Pose, resize: bool = False) -> View:
    start = from_joints(sighting.lifted(model.size), model, resize)
    guess = guess_hand(frame, side, hand_centre(start.joints), hand_direction(start.joints), start.size, 1)
    return View(side, _trimmed(guess.patch(frame), sighting), [start], guess, sighting=sighting)


def _cuts_off(sighting: Sighting, guess: Guess, patch: Patch) -> bool:
    """Whether the landmarks lack a straight finger that the depth shows.

    They fold a ring finger that stands alone, and take a lone middle finger for the index.
    """
    fingers = guess.nodes[5:21].reshape(4, 4, 3).tolist()
    straight = [k for k, f in enumerate(fingers) if math.dist(f[0], f[-1]) > _STRAIGHT * sum(map(math.dist, f, f[1:]))]
    if not straight:
        return False
    tips, marks = guess.nodes[TIPS[1:][straight]], sighting.lifted(1.0)
    u, v = nearest_pixels(patch.camera, patch.camera.project(tips))
    shown = (patch.labels[v, u] == HAND) & (np.abs(patch.depth[v, u] - tips[:, 2]) < _DEEP)
    gaps = np.linalg.norm(tips[:, None, :2] - marks[:, :2] * tips[:, None, 2:] / marks[:, 2:], axis=2)
    own = gaps[:, 5:21].reshape(-1, 4, 4)[range(len(straight)), straight]
    beside = (own if guess.sureness > _NAMING else gaps).min(1)
    return bool((shown & (beside > _STANDING * size_of(marks))).any())


def _trimmed(patch: Patch, sighting: Sighting) -> Patch:
    """Depth blurs a hand's outline into what is behind it, and hardly shows a hand that lies flat. Colour does both."""
    joints, drawn = sighting.lifted(1.0), np.ones(patch.depth.shape, np.uint8)
    pixels = patch.camera.project(joints).clip(-1e4, 1e4).round().astype(np.int32)
    cv2.fillConvexPoly(drawn, cv2.convexHull(pixels[[*PALM, 2]]), 0)
    cv2.polylines(drawn, list(np.stack([pixels[1:], pixels[JOINT_PARENTS[1:]]], axis=1)), False, 0)
    apart, labels = cv2.distanceTransform(drawn, cv2.DIST_L2, 3) * patch.pitch / size_of(joints), patch.labels.copy()
    core = (apart < _CORE) & (patch.depth > joints[:, 2].min() - _DEEP) & (patch.depth < joints[:, 2].max() + _DEEP)
    if np.count_nonzero(core & (labels == HAND)) < _COVERED * np.count_nonzero(core):
        labels[core] = HAND
    labels[(labels == HAND) & (apart > _FLESH)] = OTHER
    return patch.labelled(labels)
