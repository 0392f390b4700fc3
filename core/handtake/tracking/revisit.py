"""Fitting a hand again in frames that were already tracked, and following it outward into those that were not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from handtake.footage.clip import Clip
from handtake.model.pose import Pose
from handtake.progress import Progress
from handtake.tracking.fitting import fit_view
from handtake.tracking.follower import PAR
from handtake.tracking.method import Method
from handtake.tracking.performer import Performer
from handtake.tracking.starts import continued
from handtake.tracking.trail import Candidate, Trail
from handtake.tracking.view import Eyes, View

_SETTLED = 0.8  # a confidence that a second sweep would not better
_PATIENCE = 1.0  # confidence below par, summed, after which a hand is followed no further into new frames
_WRONG_SIDE = -6.0  # log odds


@dataclass(frozen=True, eq=False)
class Revisit:
    clip: Clip
    frames: Sequence[int]  # the clip's frame for each row
    method: Method
    eyes: Eyes
    performer: Performer
    side: str

    def view(self, row: int, near: Pose) -> View | None:
        frame = self.clip.frame(self.frames[row])
        view = self.eyes.follow(frame, self.side, near) if frame else None
        return self.performer.cleaned(view, frame) if view and frame else None

    def backward_and_forward(self, trail: Trail, progress: Progress) -> Trail:
        """Every candidate that comes out has the performer's shape."""
        trail, rows = list(trail), range(len(trail))
        stage = f"Going over the {self.side} hand again"
        for sweep, order in enumerate((rows[::-1], rows)):
            neighbour, patience = None, _PATIENCE
            for done, row in enumerate(order):
                progress(stage, sweep * len(rows) + done, 2 * len(rows))
                old = trail[row]
                found = old
                if not (sweep and old and old[0].confidence > _SETTLED):
                    found = self._fit(row, old, neighbour, order[done - 1])
                    trail[row] = found + (old if sweep else [])
                if found:
                    patience = _PATIENCE if old else min(patience + found[0].confidence - PAR, _PATIENCE)
                neighbour = found[0] if found and patience > 0 else None
        return trail

    def _fit(self, row: int, old: list[Candidate], neighbour: Candidate | None, beside: int) -> list[Candidate]:
        own, previous = (c.pose(self.performer.model) if c else None for c in (old[0] if old else None, neighbour))
        near = own or previous
        view = self.view(row, near) if near else None
        if view is None or (not old and view.guess and view.guess.side_odds < _WRONG_SIDE):
            return []
        if own:
            view = replace(view, starts=[*(continued(previous, view.guess) if previous else []), own, view.starts[0]])
        elapsed = abs(self.clip.times[self.frames[row]] - self.clip.times[self.frames[beside]])
        fits = fit_view(self.method, view, previous, float(elapsed))
        return [Candidate.of(fit) for fit in fits] if fits and fits[0].misfit < self.method.lost else []
