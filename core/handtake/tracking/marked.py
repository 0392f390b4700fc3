"""Eyes for one depth camera that also use the landmarks in its colour, if MediaPipe's models are installed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from handtake.arrays import Array
from handtake.cores import Begun
from handtake.detect.layout import hand_centre
from handtake.detect.spotter import Spotter
from handtake.footage.clip import Frame, Shot
from handtake.model.anatomy import SIDES, other_side
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.observe.sighting import SIGHTED_SIZES, Sighting, size_of
from handtake.tracking.learned import GuessingEyes
from handtake.tracking.marked_views import view_around, with_marks
from handtake.tracking.view import View

_PLAIN = 0.97  # the sureness of a guess from depth that landmarks would not better
_ELSEWHERE, _ON_IT = 0.45, 0.2  # a mean miss in lengths of the hand: of marks on another hand, and of marks to reuse
_NEW, _KNOWN = 0.7, 0.08  # the presence that a new hand needs, and metres from one that is known
_GLANCE_EVERY, _FRESH = 0.5, 0.15  # seconds: between glances, and for which a hand is still where one saw it
_GLANCE_TAKES = 0.05  # seconds, on a slow core: a frame that asked for it sooner would have to wait
_FAIR = 0.85  # a sureness above which the light model will do, and a live frame reads no landmarks that were not begun
_STILL = np.eye(4)


class MarkedEyes(GuessingEyes):
    """The models take longer than all the rest, so they run on another core, from what the last frame showed."""

    def __init__(self) -> None:
        self._spotter = Spotter()
        self._seen: dict[tuple[int, str], Sighting] = {}  # for the passes that come back to a frame
        self._begun: dict[tuple[int, str], Begun[Sighting | None]] = {}
        # Each hand whose depth was not enough in the last frame: its joints, and whether the light model will do.
        self._needy: dict[str, tuple[Array, bool]] = {}
        self._hands: Mapping[str, Pose] = {}
        self._upcoming: Frame | None = None
        self._latest = -1  # the frame of the forward pass
        self._glance: Begun[list[Sighting]] | None = None  # for a second hand, in an earlier frame
        self._glanced = -np.inf

    def see(self, frame: Frame, hands: Mapping[str, Pose], upcoming: Frame | None) -> None:
        self._begun = {key: begun for key, begun in self._begun.items() if key[0] == frame.index}
        for side, need in self._needy.items():
            if (frame.index, side) not in self._begun:
                self._begin(frame, side, *need)
        self._hands, self._upcoming, self._latest, self._needy = hands, upcoming, frame.index, {}

    def search(self, frame: Frame, known: Sequence[Array], models: dict[str, Pose]) -> Iterator[list[View]]:
        sightings = (self._seen.get((frame.index, side)) for side in SIDES)
        marked = [sighting.lifted(1.0) for sighting in sightings if sighting and sighting.marks.presence > _NEW]
        known, count = list(known), len(known)
        for sighting in self._newcomers(frame, known, marked) if self._has_color(frame) else ():
            joints = sighting.lifted(1.0)
            likely = sighting.marks.presence > _NEW and SIGHTED_SIZES[0] < size_of(joints) < SIGHTED_SIZES[1]
            if likely and sighting.distance and not _among(hand_centre(joints), known):
                known.append(hand_centre(joints))
                yield [view_around(frame, side, sighting, models[side], resize=True) for side in SIDES]
        if len(known) == count:  # one frame has no time for both
            # Depth alone would not better a hand that has landmarks, however unsure its fit is.
            yield from super().search(frame, [*known, *map(hand_centre, marked)], models)

    def follow(self, frame: Frame, side: str, near: Pose) -> View | None:
        view = super().follow(frame, side, near)
        guess = view.guess if view else None
        if (guess and guess.sureness > _PLAIN) or not self._has_color(frame):
            return view
        live, fair, sighting = frame.index == self._latest, guess is not None and guess.sureness > _FAIR, None
        if begun := self._begun.pop((frame.index, side), None):
            sighting = begun.result()
        elif not (live and fair):
            sighting = self._sighting(frame, side, near)
        if sighting and sighting.misses(near.joints).mean() < _ELSEWHERE:
            self._seen[frame.index, side], view = sighting, with_marks(view, frame, side, sighting, near)
        if live and view:
            self._needy[side] = view.sighting.lifted(near.size) if view.sighting else view.starts[0].joints, fair
            self._begin(self._upcoming, side, *self._needy[side])
        return view

    def mirror(self, frame: Frame, side: str, other: Pose, body: Body) -> View | None:
        view, sighting = super().mirror(frame, side, other, body), self._seen.get((frame.index, other_side(side)))
        return view and replace(view, sighting=sighting)

    def _newcomers(self, frame: Frame, known: Sequence[Array], marked: list[Array]) -> list[Sighting]:
        """While a hand is followed, the picture is searched only if a glance at an earlier one has shown another."""
        followed = [hand.joints for hand in self._hands.values() if _among(hand_centre(hand.joints), known)]
        followed += marked
        shot, alone = Shot(0, frame, _STILL), not (known or self._needy)
        if not alone and frame.time - self._glanced < _GLANCE_TAKES:
            return []
        search, glance, self._glance = partial(self._spotter.search, shot, followed, len(SIDES)), self._glance, None
        if alone:
            return search()
        if glance and (glimpsed := glance.result()):
            if frame.time - self._glanced >= _FRESH:
                return search()
            return list(filter(None, [self._spotter.follow(shot, "right", glimpsed[0].lifted(1.0))]))  # of either side
        wait = _GLANCE_EVERY * (2 if self._needy else 1)  # it would hold up the next frame's landmarks
        if frame.time - self._glanced > (wait if followed else _FRESH):
            self._glance, self._glanced = Begun(search), frame.time
        return []

    def _begin(self, frame: Frame | None, side: str, joints: Array, light: bool) -> None:
        if frame and self._has_color(frame):
            shot = Shot(0, frame, _STILL)
            self._begun[frame.index, side] = Begun(partial(self._spotter.follow, shot, side, joints, light))

    def _sighting(self, frame: Frame, side: str, near: Pose) -> Sighting | None:
        sighting = self._seen.get((frame.index, side))
        if sighting is None or sighting.misses(near.joints).mean() > _ON_IT:
            sighting = self._spotter.follow(Shot(0, frame, _STILL), side, near.joints)
        return sighting

    def _has_color(self, frame: Frame) -> bool:
        return self._spotter.models is not None and frame.color is not None


def _among(centre: Array, known: Sequence[Array]) -> bool:
    return any(np.linalg.norm(centre - other) <= _KNOWN for other in known)
