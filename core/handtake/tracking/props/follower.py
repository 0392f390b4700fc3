"""Following one prop from frame to frame."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from handtake.footage.clip import Frame
from handtake.geometry.plane import heights
from handtake.geometry.rotation import compose, matrix_from_rotvec, rigid_fit
from handtake.model.anatomy import PALM, TIPS
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette
from handtake.tracking.props.again import elsewhere, on_another_side
from handtake.tracking.props.finding import Finding
from handtake.tracking.props.fitting import PLAIN, PropFit, PropTerms, alike, fit_prop, judged_at, prop_terms
from handtake.tracking.props.sight import Surroundings
from handtake.tracking.props.turns import untwisted
from handtake.tracking.view import Member

REACHED = 0.02  # metres from a fingertip's joint, within which a hand may have hold of it
_ALIKE, _CLOSE = 0.004, 0.022  # metres
_SURE, _DOUBTED, _LOST = 0.75, 0.45, 0.1  # confidences
_LEARN_EVERY = 0.25  # seconds, for the colours of one that is plainly seen
_HIDDEN = 0.7  # the share of it that is covered
_STIRRED, _ON_TABLE = 0.06, 0.007  # the misfit that a move must save, and metres above the table
_VACATED, _LIFTED = 0.03, 0.035  # a share of its silhouette, and metres
_COMES_TO_REST = 0.15  # seconds in one place
_SEARCH_EVERY, _CARRIED_UNSEEN = 0.2, 0.25  # seconds: between searches, and for which a lost prop goes with a hand
_WORSE, _HABIT = 0.05, 0.01  # the misfit above its usual at which other sides are tried, and how fast that is learned


class PropFollower:
    """Time may run either way."""

    def __init__(self, finding: Finding, time: float, hands: Mapping[str, Pose], terms: PropTerms = prop_terms) -> None:
        self.prop, self.pose = finding.fit.sight.prop, finding.fit.pose
        self.palette, self.terms = finding.palette, terms
        self.leapt = False  # in the last frame it was found anew, and not followed
        self._seen, self._searched, self._sure = time, np.inf, self.pose  # when and where it was last plainly seen
        self._usual, self._hands = finding.fit.misfit, hands
        self._learned, self._plain = time, False
        self._before: Pose | None = None
        self._resting, self._stop = True, (self.pose, time)  # where it may be coming to rest, and since when

    def turned_back(self) -> "PropFollower":
        back = copy(self)
        back._before, back._searched, back._resting = None, self._seen, False
        return back

    def step(self, frame: Frame, hands: Mapping[str, Pose], others: Sequence[Member] = ()) -> Member | None:
        """None if it is lost. It is not found again where one of the `others` is."""
        expected = expected_poses(self.prop, self.pose, self._hands, hands, self._resting)
        poses = list(hands.values())
        fit = self._close_by(frame, expected[0], poses) or self._best(frame, expected, poses, others)
        self._usual += _HABIT * min(fit.misfit - self._usual, _WORSE)
        self._plain, around = fit.confidence > PLAIN, fit.sight.around
        unfitted = (
            judged_at(around, self.prop, start, self.palette) for start in expected if fit.confidence < _DOUBTED
        )
        hidden = next((guess for guess in unfitted if guess.covered > _HIDDEN), None)
        if hidden is None and fit.confidence < _LOST:
            if abs(frame.time - self._seen) < _CARRIED_UNSEEN:
                self.pose = expected[0]
            self._before, self._hands, self._resting = None, hands, False
            return None
        fit = hidden if hidden and not self._resting else self._or_at_rest(hidden or fit, frame.time)
        due = fit.confidence < PLAIN or abs(frame.time - self._learned) > _LEARN_EVERY
        if self.palette and due and fit.confidence > _DOUBTED and (colors := fit.sight.colors(fit.pose)):
            self.palette, self._learned = self.palette.updated(*colors), frame.time
        if fit.confidence > _DOUBTED:
            self._seen, self._sure = frame.time, fit.pose
        self._resting, self._before, self._hands = fit.pose is self.pose, self.pose, hands
        self.pose = self.pose if self._resting else untwisted(self.prop, fit.pose, self.pose)
        return Member(self.prop.name, self.pose, self._before, self.prop, self.palette, self._resting, fit.confidence)

    def _close_by(self, frame: Frame, start: Pose, hands: Sequence[Pose]) -> PropFit | None:
        """One that was plainly seen is first looked for in half as many pixels, where it is likeliest to be."""
        if not self._plain:
            return None
        around = Surroundings.of(frame, self.prop, start.x[POSITION], hands, _CLOSE)
        fit, self.leapt = fit_prop(around, self.prop, start, self.palette, start, self.terms), False
        plain = fit.confidence > PLAIN and fit.misfit < self._usual + _WORSE
        return fit if plain and alike(fit.pose, [start], _CLOSE - _ALIKE) else None

    def _best(self, frame: Frame, expected: list[Pose], hands: Sequence[Pose], others: Sequence[Member]) -> PropFit:
        starts = with_onward(self.prop, expected, self.pose, self._before)
        middle = np.add.reduce([start.x[POSITION] for start in starts]) / len(starts)
        around, fits = Surroundings.of(frame, self.prop, middle, hands), list[PropFit]()
        for start in starts:
            if self._resting or all(fit.confidence < _SURE for fit in fits):
                fits.append(fit_prop(around, self.prop, start, self.palette, start, self.terms))
        fit = max(fits, key=lambda fit: fit.confidence)
        if abs(frame.time - self._searched) > _SEARCH_EVERY:
            if fit.confidence < _DOUBTED:
                away = abs(frame.time - self._seen)
                self._searched, fit = frame.time, elsewhere(frame, fit, self._sure, away, self.palette, others)
            elif fit.misfit > self._usual + _WORSE:
                self._searched, fit = frame.time, on_another_side(fit, self.palette)
        self.leapt = fit not in fits
        return fit

    def _or_at_rest(self, fit: PropFit, time: float) -> PropFit:
        """Once it has stayed in one place for a moment, it keeps exactly that pose until the picture says otherwise."""
        around, (stop, since) = fit.sight.around, self._stop
        if (still := _stayed(self.pose if self._resting else stop, fit, self.palette)) is None:
            self._stop = fit.pose, time
        elif self._resting:
            return still
        elif abs(time - since) > _COMES_TO_REST:
            return judged_at(around, self.prop, self.pose, self.palette)
        return fit


def expected_poses(
    prop: Prop, pose: Pose, before: Mapping[str, Pose], hands: Mapping[str, Pose], resting: bool
) -> list[Pose]:
    """Carried by each hand that had hold of it, or left where it was. The likeliest first."""
    carried = []
    for side, old in before.items():
        if side in hands and reaches(old, prop, pose):
            turn, shift = rigid_fit(old.joints, hands[side].joints, PALM)
            carried.append(
                prop.at(matrix_from_rotvec(turn).dot(pose.x[POSITION]) + shift, compose(turn, pose.x[ROTATION]))
            )
    kept: list[Pose] = []
    for start in [pose, *carried] if resting else [*carried, pose]:
        if not alike(start, kept, _ALIKE):
            kept.append(start)
    return kept


def with_onward(prop: Prop, starts: list[Pose], pose: Pose, before: Pose | None) -> list[Pose]:
    """The `starts`, and where its last step would take it again."""
    onward = [] if before is None else [prop.at(2 * pose.x[POSITION] - before.x[POSITION], pose.x[ROTATION])]
    return starts + [start for start in onward if not alike(start, starts, _ALIKE)]


def _stayed(pose: Pose, fit: PropFit, palette: Palette | None) -> PropFit | None:
    """The prop at `pose`, unless `fit` shows that it has moved from there.

    A finger that comes near blurs into a prop's depth, so on a table it has not moved until it leaves a gap.
    """
    around, prop = fit.sight.around, fit.sight.prop
    if not any(reaches(hand, prop, pose) for hand in around.hands):
        still = judged_at(around, prop, pose, palette)
        return still if still.misfit < fit.misfit + _STIRRED else None
    lies = around.plane is not None and heights(pose.vertices, around.plane).min() < _ON_TABLE
    if not lies or np.linalg.norm(fit.pose.x[POSITION] - pose.x[POSITION]) > _LIFTED:
        return None
    still = judged_at(around, prop, pose, palette)
    return still if still.vacated < fit.vacated + _VACATED else None


def reaches(hand: Pose, prop: Prop, pose: Pose) -> bool:
    return bool(prop.field.distances(hand.joints[TIPS], pose.transforms[0])[0].min() < REACHED)
