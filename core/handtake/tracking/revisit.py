"""Fitting a hand again in frames that were already tracked, and following it outward into those that were not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from handtake.footage.clip import Clip
from handtake.model.pose import Pose
from handtake.progress import Progress
from handtake.tracking.fitting import fit_view
from handtake.tracking.follower import PAR
from handtake.tracking.method import Method
from handtake.tracking.performer import Performer
from handtake.tracking.starts import carried
from handtake.tracking.trail import Candidate, Trail
from handtake.tracking.view import Eyes, View

_MOST_CANDIDATES = 4
_SETTLED = 0.8  # a confidence that a second sweep would not better
_PATIENCE = 1.0  # confidence below par, summed, after which a hand is followed no further into new frames
_WRONG_SIDE = -3.0  # log odds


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
                if not (sweep and old and old[0].confidence > _SETTLED):
                    found = self._fit(row, old, neighbour)
                    trail[row] = sorted(found + (old if sweep else []), key=lambda c: c.cost)[:_MOST_CANDIDATES]
                if trail[row]:
                    patience = _PATIENCE if old else min(patience + trail[row][0].confidence - PAR, _PATIENCE)
                neighbour = trail[row][0] if trail[row] and patience > 0 else None
        return trail

    def _fit(self, row: int, old: list[Candidate], neighbour: Candidate | None) -> list[Candidate]:
        known = [candidate.pose(self.performer.model) for candidate in (*old[:1], neighbour) if candidate]
        view = self.view(row, known[0]) if known else None
        if view is None or (not old and view.guess and view.guess.side_odds < _WRONG_SIDE):
            return []
        starts = [*view.starts[:1], known[0], carried(known[-1], known[0].joints)] if old else view.starts
        fits = fit_view(self.method, replace(view, starts=starts))
        return [Candidate.of(fit) for fit in fits if fit.misfit < self.method.lost and np.isfinite(fit.cost)]
