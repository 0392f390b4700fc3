"""Following a hand outward from a pose that a person has vouched for, through colour pictures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handtake.arrays import Array
from handtake.detect.spotter import Spotter
from handtake.footage.clip import Shot
from handtake.model.pose import Pose
from handtake.solver.system import Term
from handtake.terms.prior import Prior
from handtake.terms.reprojection import Relief
from handtake.tracking.view import Fit, Member
from handtake.tracking.views.auto import VIEWS_AUTO
from handtake.tracking.views.fitting import fit_sighted
from handtake.tracking.views.looks import Looks, misfits
from handtake.tracking.views.method import Moment
from handtake.tracking.views.plain import LOST, followed, windows_around
from handtake.tracking.views.sighting import sighted

_WRONG = 0.15  # lengths of the hand, between a mark and the pin's joint
_OVERRULED = 0.08  # how much less misfit the landmarks need, to be taken over what follows from the pin


def _terms(moment: Moment) -> list[Term]:
    terms = (term for term in VIEWS_AUTO.terms(moment) if not isinstance(term, Prior))
    return [term for term in terms if not (isinstance(term, Relief) and term.sighting.doubted)]


_PINNED = replace(VIEWS_AUTO, name="mending", terms=_terms, rounds=12, restarts=0)


def _wrong(misses: Array) -> tuple[int, ...]:
    """The joints of each digit that has a wrong mark, and the wrist if its own is."""
    wrong = misses > _WRONG
    return tuple(np.flatnonzero(np.append(wrong[0], wrong[1:].reshape(5, 4).any(1).repeat(4))).tolist())


class FromPin:
    """It goes by outlines and flow, and by the landmarks of the digits that they had right in the pinned frame."""

    def __init__(self, side: str, pin: Pose, shots: Sequence[Shot], others: Sequence[Member]) -> None:
        self.side, self._shots, self._looks, self._spotter = side, shots, Looks(), Spotter()
        for window in windows_around(shots, [Member(side, pin)], self._looks):
            self._looks.learn(window, [pin, *(other.pose for other in others)])
        marked = filter(None, (self._spotter.follow(shot, side, pin.joints) for shot in shots))
        self._doubted = {each.view: _wrong(each.misses(pin.joints)) for each in marked}

    def step(self, shots: Sequence[Shot], previous: Pose, others: Sequence[Member], elapsed: float) -> Fit | None:
        members = [Member(self.side, previous, previous), *others]
        windows = windows_around(shots, members, self._looks, self._shots)
        seen = sighted(self._spotter, shots, {self.side: previous}, True).get(self.side)
        marks = [replace(each, doubted=self._doubted.get(each.view, ())) for each in (seen.sightings if seen else ())]
        fit = followed(_PINNED, Moment(members, elapsed, {self.side: marks}, windows=windows, looks=self._looks))[0]
        if seen:
            anew = fit_sighted(VIEWS_AUTO, Member(self.side, fit.pose), seen, elapsed)[0]
            error = float(misfits(windows, [anew.pose, *(other.pose for other in others)])[0][0])
            fit = replace(anew, misfit=error) if error < fit.misfit - _OVERRULED else fit
        if fit.misfit >= LOST:
            return None
        self._shots = shots
        return fit
