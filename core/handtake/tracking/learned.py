"""Eyes that use the trained detectors."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from handtake.arrays import Array
from handtake.detect.finder import find_hands
from handtake.detect.fingertips import find_fingertips
from handtake.detect.guess import Guess, guess_hand
from handtake.detect.layout import hand_centre, hand_direction
from handtake.detect.parts import Cutout
from handtake.footage.clip import Frame
from handtake.model.anatomy import SIDES
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.tracking.starts import from_guess, starts_for
from handtake.tracking.view import View

_MOST_PLACES, _SURE_PLACE = 4, 0.85
_WORTH_A_LOOK, _STILL_THERE = 2.0, 0.0  # log odds of a hand
_HOPELESS_SIDE = -5.0  # log odds
_GAINED_BY_SIZE = 12.0  # the clarity that a second look may add
_SIZES = (0.5, 1.6)


class GuessingEyes:
    """The finder says where a hand is, and the pose network guesses its joints and outline in every frame."""

    without_props = False
    least_clarity, leniency = 0.0, 6.0  # the bar is lower for a first hand that the finder is sure of

    def see(self, frame: Frame, hands: Mapping[str, Pose], upcoming: Frame | None) -> None:
        """Nothing is kept between frames."""

    def search(self, frame: Frame, known: Sequence[Array], models: dict[str, Pose]) -> Iterator[list[View]]:
        for place in find_hands(frame, known)[:_MOST_PLACES]:
            guesses, least = [], self.least_clarity - self.leniency * (place.chance > _SURE_PLACE and not known)
            for side in SIDES:
                guess = guess_hand(frame, side, place.centre, place.direction, models[side].size, 2)
                if guess.presence < _WORTH_A_LOOK:
                    break
                if guess.side_odds > _HOPELESS_SIDE and guess.clarity > least - _GAINED_BY_SIZE:
                    guesses.append(self._closer(frame, guess, models[side]))
            if any(guess.clarity > least for guess in guesses):
                yield [View(g.side, g.patch(frame), [from_guess(g, models[g.side], resize=True)], g) for g in guesses]

    def follow(self, frame: Frame, side: str, near: Pose) -> View | None:
        guess = guess_hand(frame, side, hand_centre(near.joints), hand_direction(near.joints), near.size)
        if guess.presence < _STILL_THERE:
            return None
        return View(side, guess.patch(frame), starts_for(guess, near), guess)

    def mirror(self, frame: Frame, side: str, other: Pose, body: Body) -> View | None:
        guess = guess_hand(frame, side, hand_centre(other.joints), hand_direction(other.joints), other.size, 2)
        return View(side, guess.patch(frame), [from_guess(guess, Pose(body, other.x))], guess)

    def _closer(self, frame: Frame, guess: Guess, model: Pose) -> Guess:
        """Look again, at the size that the hand seems to be."""
        size = float(np.clip(from_guess(guess, model, resize=True).size, *_SIZES))
        return guess_hand(frame, guess.side, guess.centre, guess.direction, size, 2)


class ForestEyes(GuessingEyes):
    """Tzionas 2014 starts from a pose set by hand, and a guess stands in for that. From then on it is frame to
    frame: forests cut the hand out and detect its fingertips."""

    least_clarity, leniency = 6.0, 0.0  # there will be no second opinion

    def follow(self, frame: Frame, side: str, near: Pose) -> View | None:
        cutout = Cutout.of(frame, side, near)
        return View(side, cutout.patch(frame), [near], fingertips=find_fingertips(cutout))


class PartEyes(ForestEyes):
    """Sridhar 2016: props are taken out by their colour, and two layers of forests label what is left."""

    without_props = True

    def follow(self, frame: Frame, side: str, near: Pose) -> View | None:
        cutout = Cutout.of(frame, side, near)
        patch = cutout.patch(frame)
        return View(side, patch, [near], parts=cutout.part_chances(patch))
