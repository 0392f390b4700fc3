"""Sweeps: fitting the hands again in frames that were tracked, and following them outward into those that were not."""

from collections import Counter
from dataclasses import dataclass, field, replace
from math import inf

from handtake.tracking.config.modalities import REGIONS
from handtake.tracking.config.offline import FINGERS_REFIT, SWEEP
from handtake.tracking.config.online import TRACKS
from handtake.tracking.modalities.segmentation import is_in_front
from handtake.tracking.offline.fingers import refit_floating_finger
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.online.frame_fit import FrameState
from handtake.tracking.state import BodyState, Frameset, HandFit, Hypothesis


def sweep_both_ways(state: OfflineState) -> None:
    """The sweep backward replaces every hypothesis by ones of the performer's shape. The one forward adds more."""
    rows = range(len(state.frames))
    sweep = Sweep(state, total=2 * len(rows))
    sweep.run(rows[::-1], settled=inf, keep=False)
    sweep.run(rows, settled=SWEEP.settled_confidence, keep=True)


@dataclass(eq=False)
class Sweep:
    state: OfflineState
    total: int  # rows, for the progress bar
    _done: int = 0
    _since_refit: Counter[str] = field(default_factory=Counter)  # frames, for each hand

    def run(self, rows: range, settled: float, keep: bool) -> None:
        """A lone hand whose confidence is over `settled` is not fitted again. With `keep`, old hypotheses stay too."""
        lattices = self.state.lattices
        histories: dict[str, list[Hypothesis]] = {}  # each hand in the last two rows, the nearer first
        patience = dict.fromkeys(lattices, SWEEP.patience)
        neighbour: tuple[int, Frameset] | None = None
        for row in rows:
            self.state.progress("Going over the take again", self._done, self.total)
            self._done += 1
            frameset = self.state.frameset(row)
            elapsed = abs(frameset.time - neighbour[1].time) if neighbour else 0.0
            fresh = self._fit(row, frameset, neighbour, histories, elapsed, settled)
            behind = histories
            histories = {}
            for side, lattice in lattices.items():
                old = lattice[row]
                found = fresh.get(side, old)
                if side in fresh:
                    lattice[row] = found + old if keep else found
                if found:
                    change = (
                        -elapsed / TRACKS.max_hidden_s
                        if found[0].hidden
                        else found[0].confidence - TRACKS.par_confidence
                    )
                    patience[side] = SWEEP.patience if old else min(patience[side] + change, SWEEP.patience)
                    if patience[side] > 0:
                        histories[side] = [found[0], *behind.get(side, [])[:1]]
            neighbour = row, frameset

    def _fit(
        self,
        row: int,
        frameset: Frameset,
        neighbour: tuple[int, Frameset] | None,
        histories: dict[str, list[Hypothesis]],
        elapsed: float,
        settled: float,
    ) -> dict[str, list[Hypothesis]]:
        """The new hypotheses of each hand that needs any."""
        state = self.state
        known = state.hands(row)
        best = {side: state.lattices[side][row][0] for side in known}
        hands = [self._predicted(side, best.get(side), histories.get(side, []), elapsed) for side in known | histories]
        objects = state.objects(row, neighbour[0] if neighbour else -1)
        group = state.fitter.interacting(hands + objects)
        done = {side for side, own in best.items() if own.confidence > settled or own.by_regions}
        alone = [hand for hand in hands if hand not in group and hand.name not in done]
        fixed = [replace(hand, pose=known[hand.name]) for hand in hands if hand not in group and hand.name in done]
        frame = FrameState(frameset, objects + fixed, neighbour[1] if neighbour else None, known, forward_pass=False)
        state.fitter.follow(frame, alone, group)
        for path in state.paths if group else ():
            for body in frame.objects:
                if body.prop is path.prop:
                    path.put(row, body)
        return {hand.name: self._hypotheses(frame.fits[hand.name], hand) for hand in hands if hand.name in frame.fits}

    def _predicted(self, side: str, own: Hypothesis | None, history: list[Hypothesis], elapsed: float) -> BodyState:
        """From the rows behind, or else where it was found before."""
        if history:
            previous, earlier, *_ = *(self.state.pose(side, hypothesis) for hypothesis in history), None
            assert previous
            hand = self.state.fitter.predicted(side, previous, earlier, elapsed, history[0].confidence)
        else:
            assert own
            hand = BodyState(side, self.state.pose(side, own), elapsed=elapsed, confidence=own.confidence)
        return replace(hand, keypoints=own.keypoints) if own else hand

    def _hypotheses(self, fits: list[HandFit], hand: BodyState) -> list[Hypothesis]:
        if fits and (better := self._refitted(fits[0], hand)):
            fits = [better] if fits[0].observation.others else [better, *fits]
        good = fits and self.state.fitter.accepts(fits[0])
        if not good or (fits[0].by_regions and fits[0].error > REGIONS.poor_error):
            return []
        return [Hypothesis.of(fit) for fit in fits]

    def _refitted(self, fit: HandFit, hand: BodyState) -> HandFit | None:
        if not all(other.prop is None and is_in_front(fit.pose, other.pose) for other in fit.observation.others):
            return None
        due = self._since_refit[fit.side] % FINGERS_REFIT.every_frames == 0
        better = refit_floating_finger(self.state.fitter, fit, hand.previous) if due else None
        self._since_refit[fit.side] = 0 if better else self._since_refit[fit.side] + 1
        return better
