"""Following one prop through colour pictures."""

from collections.abc import Mapping, Sequence

import numpy as np

from handtake.footage.clip import Shot
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.tracking.props.again import overlaps
from handtake.tracking.props.fitting import alike
from handtake.tracking.props.follower import expected_poses, with_onward
from handtake.tracking.props.turns import untwisted
from handtake.tracking.view import Member
from handtake.tracking.views.props.finding import ColorFinding, find_in_color
from handtake.tracking.views.props.fitting import ColorFit, fitted, glimpses_of, judged

_SURE, _DOUBTED, _LOST = 0.7, 0.4, 0.1  # confidences
_HIDDEN = 0.2  # cameras that see it
_STIRRED, _STILL, _COMES_TO_REST = 0.03, 0.002, 0.15  # the misfit that a move must save; metres; seconds in one place
_SEARCH_EVERY, _FOUND_AGAIN, _FASTEST = 0.2, 0.55, 1.5  # seconds, a merit, and metres a second


class ColorFollower:
    """Time may run either way."""

    def __init__(self, prop: Prop, finding: ColorFinding, time: float, hands: Mapping[str, Pose]) -> None:
        self.prop, self.pose, self.palettes, self._hands = prop, finding.fit.pose, dict(finding.palettes), hands
        self._before: Pose | None = None
        self._seen, self._searched, self._resting, self._stop = time, np.inf, True, (self.pose, time)

    def step(
        self, shots: Sequence[Shot], time: float, hands: Mapping[str, Pose], others: Sequence[Member] = ()
    ) -> Member | None:
        """None if it is lost. It is not found again where one of the `others` is."""
        prop = self.prop
        starts = expected_poses(prop, self.pose, self._hands, hands, self._resting)
        starts = with_onward(prop, starts, self.pose, self._before)
        covers = [*hands.values(), *(other.pose for other in others)]
        glimpses, fits = glimpses_of(shots, starts, covers, self.palettes), list[ColorFit]()
        for start in starts:
            if all(fit.confidence < _SURE for fit in fits):
                fits.append(fitted(glimpses, prop, start, start))
        fit, unmoved = max(fits, key=lambda fit: fit.confidence), judged(glimpses, prop, starts[0])
        if fit.confidence < _DOUBTED and abs(time - self._searched) > _SEARCH_EVERY:
            self._searched, fit = time, self._elsewhere(shots, time, covers, others, fit)
        self._hands = hands
        if fit.confidence < _DOUBTED and glimpses and unmoved.shown < _HIDDEN:
            fit = ColorFit(starts[0], 1.0, 0.0)
        elif fit.confidence < _LOST:
            self._before, self._resting = None, False
            return None
        elif self._has_stayed(still := judged(glimpses, prop, self.pose), fit, time):
            fit = still
        if fit.confidence > _DOUBTED:
            self._seen = time
            learned = {g.window.view: g.learned(fit.pose, self.palettes.get(g.window.view)) for g in glimpses}
            self.palettes |= {view: palette for view, palette in learned.items() if palette}
        self._resting, self._before = fit.pose is self.pose, self.pose
        self.pose = self.pose if self._resting else untwisted(prop, fit.pose, self.pose)
        return Member(prop.name, self.pose, self._before, prop, None, self._resting, fit.confidence)

    def _has_stayed(self, still: ColorFit, fit: ColorFit, time: float) -> bool:
        """Once it has been in one place for a moment, it keeps exactly that pose until the pictures say otherwise."""
        if not alike(untwisted(self.prop, fit.pose, self._stop[0]), [self._stop[0]], _STILL):
            self._stop = fit.pose, time
        return (self._resting or abs(time - self._stop[1]) > _COMES_TO_REST) and still.misfit < fit.misfit + _STIRRED

    def _elsewhere(
        self, shots: Sequence[Shot], time: float, covers: Sequence[Pose], others: Sequence[Member], fit: ColorFit
    ) -> ColorFit:
        reach = 2 * self.prop.field.radius + _FASTEST * abs(time - self._seen)
        for finding in find_in_color(shots, self.prop, covers, self.palettes):
            found = finding.fit
            near = np.linalg.norm(found.pose.x[POSITION] - self.pose.x[POSITION]) < reach
            if (
                near
                and finding.merit > _FOUND_AGAIN
                and found.confidence > fit.confidence
                and not overlaps(self.prop, found.pose, others)
            ):
                return found
        return fit
