"""Following one prop from frame to frame, and finding it again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from handtake.footage.clip import Frame
from handtake.geometry.rotation import align, matrix_from_rotvec, rotvec_from_matrix
from handtake.model.anatomy import PALM, TIPS
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette
from handtake.tracking.props.finding import Finding, find_prop
from handtake.tracking.props.fitting import PropFit, PropTerms, alike, fit_prop, judged_prop, prop_terms
from handtake.tracking.props.sight import TIGHT, Sight, Surroundings
from handtake.tracking.props.turns import other_sides, untwisted
from handtake.tracking.view import Member

REACHED = 0.02  # metres from a fingertip's joint, within which a hand may have hold of it
_ALIKE = 0.004  # metres
_SURE, _DOUBTED, _LOST = 0.75, 0.45, 0.1  # confidences
_HIDDEN, _OVERLAP = 0.25, 0.25  # the share of it that shows, and the share of another that is inside it
_STIRRED, _ON_TABLE = 0.06, 0.007  # the misfit that a move must save, and metres above the table
_VACATED, _LIFTED = 0.03, 0.035  # a share of its silhouette, and metres
_SEARCH_EVERY, _PATIENCE = 0.2, 0.25  # seconds: between searches, and of poor fits before it is given up
_WORSE, _HABIT = 0.05, 0.01  # the misfit above its usual at which other sides are tried, and how fast that is learned
_SIDES, _BETTER = 3, 0.7  # how many are, and the share of the misfit that one must come under
_FOUND_AGAIN, _FASTEST = 0.5, 1.5  # a merit, and metres a second
SAME_COLORS = 0.75  # the overlap of two palettes


@dataclass(eq=False)
class PropFollower:
    """Time may run either way."""

    prop: Prop
    pose: Pose  # the last that is known
    palette: Palette | None
    time: float  # at which it was last seen, or known to be hidden
    _usual: float = 0.0  # its misfit
    _hands: Mapping[str, Pose] = field(default_factory=dict)
    _before: Pose | None = None
    _searched: float = np.inf
    _resting: bool = False
    terms: PropTerms = prop_terms
    leapt: bool = False  # in the last frame it was found anew, and not followed

    @classmethod
    def of(
        cls, finding: Finding, time: float, hands: Mapping[str, Pose], terms: PropTerms = prop_terms
    ) -> "PropFollower":
        return cls(
            finding.fit.sight.prop, finding.fit.pose, finding.palette, time, finding.fit.misfit, hands, terms=terms
        )

    def turned_back(self) -> "PropFollower":
        return replace(self, _before=None, _searched=self.time, _resting=False)

    def step(self, frame: Frame, hands: Mapping[str, Pose], others: Sequence[Member] = ()) -> Member | None:
        """It is not found again where one of the `others` is."""
        starts, poses = self._starts(hands), list(hands.values())
        around = Surroundings.of(frame, self.prop, np.mean([start.x[POSITION] for start in starts], axis=0), poses)
        fits: list[PropFit] = []
        for start in starts:
            if not fits or max(fit.confidence for fit in fits) < _SURE or self._resting:
                fits.append(fit_prop(around, self.prop, start, self.palette, start, self.terms))
        fit, still = max(fits, key=lambda fit: fit.confidence), self._judged(around, self.pose)
        if fit.confidence < _DOUBTED and abs(frame.time - self._searched) > _SEARCH_EVERY:
            self._searched = frame.time
            within = self.pose.x[POSITION], self.prop.field.radius + _FASTEST * abs(frame.time - self.time)
            found = [
                f.fit for f in find_prop(frame, self.prop, poses, self.palette, None, within) if self._may_be(f, others)
            ]
            fit = max([fit, *(f for f in found[:1] if f.confidence > _DOUBTED)], key=lambda fit: fit.confidence)
        elif (
            fit.misfit > self._usual + _WORSE
            and fit.shown > _HIDDEN
            and abs(frame.time - self._searched) > _SEARCH_EVERY
        ):
            self._searched, fit = frame.time, self._on_another_side(fit)
        self.leapt = fit not in fits
        self._usual += _HABIT * (min(fit.misfit, self._usual + _WORSE) - self._usual)
        covered = [guess for start in starts if (guess := self._judged(around, start)).shown < _HIDDEN]
        if covered and fit.confidence < _DOUBTED:
            fit = covered[0]
        elif fit.confidence < _LOST and abs(frame.time - self.time) > _PATIENCE:
            self._before, self._hands, self._resting = None, {}, False
            return None
        elif self._rests(still, fit, hands):
            fit = still
        if covered or fit.confidence > _LOST:
            self.time = frame.time
        if self.palette and fit.confidence > _DOUBTED and (colors := fit.sight.colors(fit.pose)):
            self.palette = self.palette.updated(*colors)
        self._resting, self._before, self._hands = fit.pose is self.pose, self.pose, hands
        self.pose = self.pose if self._resting else untwisted(self.prop, fit.pose, self.pose)
        return Member(self.prop.name, self.pose, self._before, self.prop, self.palette, self._resting, fit.confidence)

    def _on_another_side(self, fit: PropFit) -> PropFit:
        """A box that was half hidden may have been followed onto the wrong face, where it fits nearly as well."""
        turn, place = fit.pose.transforms[0, :, :3], fit.pose.x[POSITION]
        starts = [self.prop.at(place, rotvec_from_matrix(turn @ other)) for other in other_sides(self.prop)]
        trials = sorted((self._judged(fit.sight.around, start) for start in starts), key=lambda trial: trial.misfit)
        rivals = [fit_prop(fit.sight.around, self.prop, trial.pose, self.palette, None) for trial in trials[:_SIDES]]
        better = [
            rival for rival in rivals if rival.misfit < _BETTER * fit.misfit and rival.confidence > fit.confidence
        ]
        return min(better, key=lambda rival: rival.misfit, default=fit)

    def _may_be(self, finding: Finding, others: Sequence[Member]) -> bool:
        """A good likeness, in the prop's colours."""
        colors = finding.fit.sight.colors(finding.fit.pose)
        same = not (self.palette and colors) or self.palette.overlap(Palette.of(*colors)) > SAME_COLORS
        return same and finding.merit > _FOUND_AGAIN and not overlaps(self.prop, finding.fit.pose, others)

    def _judged(self, around: Surroundings, pose: Pose) -> PropFit:
        return judged_prop(Sight.of(around, self.prop, pose, self.palette, TIGHT), pose)

    def _rests(self, still: PropFit, fit: PropFit, hands: Mapping[str, Pose]) -> bool:
        """A finger that comes near blurs into its depth, so on a table it has not moved until it leaves a gap."""
        plane = still.sight.around.plane
        lies = plane is not None and (self.pose.vertices @ plane[:3] + plane[3]).min() < _ON_TABLE
        if not any(reaches(hand, self.prop, self.pose) for hand in hands.values()):
            return still.misfit < fit.misfit + _STIRRED
        lifted = np.linalg.norm(fit.pose.x[POSITION] - self.pose.x[POSITION]) > _LIFTED
        return lies and still.vacated < fit.vacated + _VACATED and not lifted

    def _starts(self, hands: Mapping[str, Pose]) -> list[Pose]:
        """Carried by each hand that had hold of it, left where it was, or going on as it went. The likeliest first."""
        moves = [
            align(old.joints[PALM], hands[side].joints[PALM])
            for side, old in self._hands.items()
            if side in hands and reaches(old, self.prop, self.pose)
        ]
        x, carried = self.pose.x, []
        for turn, shift in moves:
            carried.append(
                self.prop.at(turn @ x[POSITION] + shift, rotvec_from_matrix(turn @ matrix_from_rotvec(x[ROTATION])))
            )
        starts = [self.pose, *carried] if self._resting else [*carried, self.pose]
        if self._before is not None:
            starts.append(self.prop.at(2 * x[POSITION] - self._before.x[POSITION], x[ROTATION]))
        kept: list[Pose] = []
        for start in starts:
            if not alike(start, kept, _ALIKE):
                kept.append(start)
        return kept


def overlaps(prop: Prop, pose: Pose, others: Sequence[Member]) -> bool:
    """Whether a good part of another prop is inside this one."""
    insides = (prop.field.distances(o.pose.markers[o.pose.body.balls], pose.transforms[0])[0] < 0 for o in others)
    return any(inside.mean() > _OVERLAP for inside in insides)


def reaches(hand: Pose, prop: Prop, pose: Pose) -> bool:
    return bool(prop.field.distances(hand.joints[TIPS], pose.transforms[0])[0].min() < REACHED)
