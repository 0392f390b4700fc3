"""Sightings of hands in one camera's picture, by the best means that there is for it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from handtake.arrays import Array
from handtake.cores import shared_out
from handtake.detect import installing
from handtake.detect.finder import find_hands
from handtake.detect.guess import Guess, guess_hand
from handtake.detect.landmarks import Landmarker, Square, landmarker_in
from handtake.detect.layout import hand_centre, hand_direction
from handtake.footage.clip import Frame, Shot
from handtake.geometry.camera import Camera
from handtake.geometry.rigid import carried
from handtake.model.anatomy import SIDES
from handtake.observe.sighting import Marks, Sighting, size_of
from handtake.odds import chance

PRESENT = 0.5  # a chance
_MOST_PALMS, _KNOWN = 4, 0.2  # of a square's side, between its middle and that of a hand that is known
_OFF_CENTRE, _OFF_SIZE = 0.1, 0.25  # of a square's side, and of its logarithm, beyond which it is laid again
_IN_PICTURE, _NEAREST = 0.5, 0.05  # the share of a hand's joints, and metres
_OPEN_HAND = 0.8  # the presence of a silhouette with five fingers


class Spotter:
    """Colour goes to MediaPipe's models if they are installed, and otherwise depth goes to our network.

    With neither, only an open hand can be found, and nothing can be followed.
    """

    def __init__(self) -> None:
        folder = installing.installed()
        self.models: Landmarker | None = landmarker_in(folder) if folder else None

    def search(self, shot: Shot, known: Sequence[Array] = (), most: int = _MOST_PALMS) -> list[Sighting]:
        """Every hand but those whose (21, 3) joints are `known`. In colour, so many at `most`."""
        frame, known = shot.frame, [carried(shot.camera_from_first, joints) for joints in known]
        if self.models and frame.color is not None:
            taken = [Square.around(frame.camera.project(joints)) for joints in known if joints[:, 2].min() > _NEAREST]
            palms = [p for p in self.models.palms(frame.color)[:_MOST_PALMS] if not any(_same(p, t) for t in taken)]
            found = shared_out(partial(self._marks, frame.color, again=True), palms[:most])
        elif frame.depth.any():
            found = _by_depth(frame, [hand_centre(joints) for joints in known])
        else:
            found = [] if frame.color is None else _open_hands(frame.color)
        return [Sighting.of(shot, marks) for marks in found if marks.presence > PRESENT]

    def follow(self, shot: Shot, side: str, joints: Array, light: bool = False) -> Sighting | None:
        """The hand that is expected to have about these (21, 3) joints. The `light` model is quicker, and rougher."""
        frame, seen = shot.frame, carried(shot.camera_from_first, joints)
        if not in_picture(frame.camera, seen):
            return None
        if self.models and frame.color is not None:
            marks = self._marks(frame.color, Square.around(frame.camera.project(seen)), light=light)
        elif frame.depth.any():
            marks = _marks_of(guess_hand(frame, side, hand_centre(seen), hand_direction(seen), size_of(seen)), frame)
        else:
            return None
        return Sighting.of(shot, marks) if marks.presence > PRESENT else None

    def follows(self, frame: Frame) -> bool:
        return bool(self.models and frame.color is not None) or bool(frame.depth.any())

    def _marks(self, picture: Array, square: Square, again: bool = False, light: bool = False) -> Marks:
        assert self.models
        marks = self.models.marks(picture, square, light)
        better = Square.around(marks.pixels)
        off = abs(better.middle - square.middle) > _OFF_CENTRE * square.side
        if marks.presence > PRESENT / 5 and (again or off or abs(np.log(better.side / square.side)) > _OFF_SIZE):
            second = self.models.marks(picture, better, light)
            return second if second.presence > min(marks.presence, 0.9) else marks
        return marks


def in_picture(camera: Camera, joints: Array) -> bool:
    pixels = camera.project(joints)
    inside = ((pixels > 0) & (pixels < (camera.width, camera.height))).all(1)
    return bool(joints[:, 2].min() > _NEAREST and inside.mean() >= _IN_PICTURE)


def _same(palm: Square, hand: Square) -> bool:
    return abs(palm.middle - hand.middle) < _KNOWN * hand.side and (palm.up / hand.up).real > 0


def _by_depth(frame: Frame, known: Sequence[Array]) -> list[Marks]:
    found = []
    for place in find_hands(frame, known)[:_MOST_PALMS]:
        guess = max(
            (guess_hand(frame, s, place.centre, place.direction, 1.0) for s in SIDES), key=lambda g: g.side_odds
        )
        found += [_marks_of(guess, frame)] * (guess.clarity > -6)
    return found


def _marks_of(guess: Guess, frame: Frame) -> Marks:
    joints, odds = guess.nodes[:-1], guess.side_odds if guess.side == "right" else -guess.side_odds
    depths = (joints[:, 2] / max(joints[0, 2], _NEAREST) - 1) * frame.camera.fx
    presence = (0.55 + 0.45 * guess.sureness) * chance(guess.presence)
    return Marks(frame.camera.project(joints), depths, presence, chance(odds))


def _open_hands(picture: Array) -> list[Marks]:
    from handtake.detect.open_hand import find_open_hands

    return [Marks(pixels, np.zeros(len(pixels)), _OPEN_HAND, 0.5) for pixels in find_open_hands(picture)]
