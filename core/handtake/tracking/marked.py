"""Eyes for one depth camera that also use the landmarks in its colour, if MediaPipe's models are installed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.cores import Begun
from handtake.detect.guess import Guess, guess_hand
from handtake.detect.layout import hand_centre, hand_direction
from handtake.detect.spotter import Spotter
from handtake.footage.clip import Frame, Shot
from handtake.geometry.camera import nearest_pixels
from handtake.model.anatomy import JOINT_PARENTS, PALM, SIDES, other_side
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.observe.patch import HAND, OTHER, Patch
from handtake.observe.sighting import Sighting, size_of
from handtake.tracking.learned import GuessingEyes
from handtake.tracking.starts import from_joints
from handtake.tracking.view import View

_PLAIN = 0.97  # the sureness of a guess from depth that landmarks would not better
_FAIR, _STANDING = 0.5, 0.025  # the sureness of one that may overrule them, with a tip so many metres from them all
_STRAIGHT = 0.96  # of a finger's length, from its knuckle to its tip
_ELSEWHERE, _ON_IT = 0.45, 0.2  # a mean miss in lengths of the hand: of marks on another hand, and of marks to reuse
_NEW, _KNOWN = 0.8, 0.08  # the presence that a new hand needs, and metres from one that is known
_SEARCH_EVERY = 0.9  # seconds, for a second hand. The depth is searched more often
_NEEDY = 0.3  # seconds after landmarks were needed, for which they are likely to be again
_AGREES = 0.1  # a mean miss, in lengths of the hand, within which landmarks need no start of their own
_SIZES = (0.45, 1.8)
_CORE, _FLESH, _DEEP = 0.008, 0.012, 0.02  # metres: from the bones, of what is surely the hand and may be; and in depth
_COVERED = 0.6  # the share of that core under which a mask has failed
_STILL = np.eye(4)


class MarkedEyes(GuessingEyes):
    def __init__(self) -> None:
        self._spotter = Spotter()
        self._seen: dict[tuple[int, str], Sighting] = {}  # for the passes that come back to a frame
        self._begun: dict[tuple[int, str], Begun[Sighting | None]] = {}
        self._needed: dict[str, float] = {}  # when each side's depth was last not enough
        self._marked: dict[str, Array] = {}  # each side's joints by the last frame's landmarks, if it had any
        self._hands: Mapping[str, Pose] = {}
        self._upcoming: Frame | None = None
        self._searched = -np.inf

    def see(self, frame: Frame, hands: Mapping[str, Pose], upcoming: Frame | None) -> None:
        """Landmarks that will likely be needed are begun on another core, as soon as it is known where to look."""
        self._begun = {key: begun for key, begun in self._begun.items() if key[0] == frame.index}
        self._hands, self._upcoming = hands, upcoming
        for side, hand in hands.items():
            if frame.time - self._needed.get(side, -np.inf) < _NEEDY and (frame.index, side) not in self._begun:
                self._begin(frame, side, self._marked.get(side, hand.joints))
        self._marked = {}

    def _begin(self, frame: Frame, side: str, joints: Array) -> None:
        if self._has_color(frame):
            self._begun[frame.index, side] = Begun(partial(self._spotter.follow, Shot(0, frame, _STILL), side, joints))

    def search(self, frame: Frame, known: Sequence[Array], models: dict[str, Pose]) -> Iterator[list[View]]:
        known, sightings = list(known), []
        if (not known or frame.time - self._searched > _SEARCH_EVERY) and self._has_color(frame):
            followed = [hand.joints for hand in self._hands.values() if _among(hand_centre(hand.joints), known)]
            self._searched, sightings = frame.time, self._spotter.search(Shot(0, frame, _STILL), followed)
        for sighting in sightings:
            joints = sighting.lifted(1.0)
            new = not _among(hand_centre(joints), known)
            if new and sighting.marks.presence > _NEW and sighting.distance and _SIZES[0] < size_of(joints) < _SIZES[1]:
                known.append(hand_centre(joints))
                yield [_around(frame, side, sighting, models[side], resize=True) for side in SIDES]
        yield from super().search(frame, known, models)

    def follow(self, frame: Frame, side: str, near: Pose) -> View | None:
        view = super().follow(frame, side, near)
        if (view and view.guess and view.guess.sureness > _PLAIN) or not self._has_color(frame):
            return view
        if (sighting := self._sighting(frame, side, near)) is None:
            return view
        if view is None:
            view = _around(frame, side, sighting, near)
            return replace(view, starts=[*view.starts, near])
        if view.guess and view.guess.sureness > _FAIR and _cuts_off(sighting, view.guess, view.patch):
            return view
        agreed = len(view.starts) == 1 and sighting.misses(view.starts[0].joints).mean() < _AGREES
        starts = view.starts if agreed else [from_joints(sighting.lifted(near.size), near), *view.starts]
        return replace(view, patch=_trimmed(view.patch, sighting), starts=starts, sighting=sighting)

    def mirror(self, frame: Frame, side: str, other: Pose, body: Body) -> View | None:
        view, sighting = super().mirror(frame, side, other, body), self._seen.get((frame.index, other_side(side)))
        return view and replace(view, sighting=sighting)

    def _sighting(self, frame: Frame, side: str, near: Pose) -> Sighting | None:
        self._needed[side], sighting = frame.time, self._seen.get((frame.index, side))
        if begun := self._begun.pop((frame.index, side), None):
            sighting = begun.result()
        elif sighting is None or sighting.misses(near.joints).mean() > _ON_IT:
            sighting = self._spotter.follow(Shot(0, frame, _STILL), side, near.joints)
        if sighting is None or sighting.misses(near.joints).mean() > _ELSEWHERE:
            return None
        self._seen[frame.index, side], self._marked[side] = sighting, sighting.lifted(near.size)
        if (upcoming := self._upcoming) and upcoming.time - frame.time < _NEEDY:
            self._begin(upcoming, side, self._marked[side])
        return sighting

    def _has_color(self, frame: Frame) -> bool:
        return self._spotter.models is not None and frame.color is not None


def _among(centre: Array, known: Sequence[Array]) -> bool:
    return any(np.linalg.norm(centre - other) <= _KNOWN for other in known)


def _cuts_off(sighting: Sighting, guess: Guess, patch: Patch) -> bool:
    """Whether the landmarks lack a straight finger that the depth shows. They fold a ring finger that stands alone."""
    fingers, marks = guess.nodes[5:21].reshape(4, 4, 3), sighting.lifted(1.0)
    lengths = np.linalg.norm(np.diff(fingers, axis=1), axis=2).sum(1)
    tips = fingers[np.linalg.norm(fingers[:, 3] - fingers[:, 0], axis=1) > _STRAIGHT * lengths, 3]
    u, v = nearest_pixels(patch.camera, patch.camera.project(tips))
    shown = (patch.labels[v, u] == HAND) & (np.abs(patch.depth[v, u] - tips[:, 2]) < _DEEP)
    beside = np.linalg.norm(tips[:, None, :2] - marks[:, :2] * tips[:, None, 2:] / marks[:, 2:], axis=2).min(1)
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


def _around(frame: Frame, side: str, sighting: Sighting, model: Pose, resize: bool = False) -> View:
    start = from_joints(sighting.lifted(model.size), model, resize)
    guess = guess_hand(frame, side, hand_centre(start.joints), hand_direction(start.joints), start.size, 1)
    return View(side, _trimmed(guess.patch(frame), sighting), [start], guess, sighting=sighting)
