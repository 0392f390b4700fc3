"""From lattices of hypotheses to one path for each hand."""

import numpy as np

from handtake.detect.detectors import in_picture
from handtake.numeric.arrays import Array
from handtake.take.motion import stretches
from handtake.tracking.config.offline import SWEEP
from handtake.tracking.config.online import TRACKS
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.online.hand_fit import jump_costs
from handtake.tracking.state import Hypothesis, Lattice


def drop_duplicate_tracks(state: OfflineState) -> None:
    """Where both sides were fitted to one hand, leave it to the side that fits better."""
    if len(state.lattices) < 2:
        return
    first, second = state.lattices.values()
    for run in stretches([a and b and a[0].is_same_hand(b[0]) for a, b in zip(first, second, strict=True)]):
        loser = min(first, second, key=lambda lattice: _support(lattice, run))
        loser[run] = [[] for _ in loser[run]]


def _support(lattice: Lattice, run: slice) -> float:
    """A hand keeps its side, so the clear frames of the whole stretch speak for the unclear ones in `run`."""
    stretch = next(stretch for stretch in stretches(lattice) if stretch.stop >= run.stop)
    return sum(row[0].confidence ** TRACKS.confidence_power for row in lattice[stretch])


def drop_weak_tracks(state: OfflineState) -> None:
    """The stretches that never look much like a hand. A better fit before the shape was fixed counts half."""
    enough = min(SWEEP.min_track_confidence, TRACKS.par_confidence * len(state.frames))
    for side, lattice in state.lattices.items():
        for run in stretches(lattice):
            confidences = [row[0].confidence for row in lattice[run]]
            firsts = [row[0].confidence if row else 0.0 for row in state.first.get(side, lattice)[run]]
            best = np.maximum(confidences, np.add(confidences, firsts) / 2)
            if np.maximum(best - TRACKS.par_confidence, 0).sum() <= enough:
                lattice[run] = [[] for _ in lattice[run]]


def trim_tracks(state: OfflineState) -> None:
    """A sweep goes on for a little into frames that show no hand, in case it comes back. Drop such ends."""

    def is_unseen(row: list[Hypothesis]) -> bool:
        best = row[0]
        inside = in_picture(state.clip.camera, best.joints, SWEEP.inside_share)
        return best.confidence < SWEEP.unseen_confidence and inside and not (best.hidden or best.assigned)

    for lattice in state.lattices.values():
        for run in stretches(lattice):
            rows = range(run.start, run.stop)
            seen = [row for row in rows if not is_unseen(lattice[row])] or [rows.stop]
            for row in rows:
                if not seen[0] <= row <= seen[-1]:
                    lattice[row] = []


def choose_paths(state: OfflineState) -> None:
    state.lattices = {side: viterbi(lattice, state.times) for side, lattice in state.lattices.items()}


def viterbi(lattice: Lattice, times: Array) -> Lattice:
    """One hypothesis a row, such that their costs and the jumps between them sum to the least."""
    path: Lattice = [[] for _ in lattice]
    for run in stretches(lattice):
        totals = np.array([hypothesis.cost for hypothesis in lattice[run.start]])
        sources = {}
        for row in range(run.start + 1, run.stop):
            now, before = (np.array([hypothesis.joints for hypothesis in lattice[r]]) for r in (row, row - 1))
            pose_confidence = min(lattice[row][0].pose_confidence, lattice[row - 1][0].pose_confidence)
            through = totals + jump_costs(now[:, None], before, times[row] - times[row - 1], pose_confidence)
            sources[row] = through.argmin(1)
            totals = through.min(1) + [hypothesis.cost for hypothesis in lattice[row]]
        pick = int(totals.argmin())
        for row in reversed(range(run.start, run.stop)):
            path[row] = [lattice[row][pick]]
            pick = sources[row][pick] if row in sources else 0
    return path
