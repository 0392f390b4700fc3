"""One hand through time: whether it is a hand at all, of which side, and when it is given up."""

from dataclasses import dataclass, field
from itertools import count

from handtake.model.anatomy import SIDES
from handtake.model.pose import Pose
from handtake.tracking.config.online import HANDEDNESS, TRACKS
from handtake.tracking.config.rules import RULES
from handtake.tracking.state import HandFit


@dataclass(eq=False)
class Track:
    fit: HandFit
    time: float
    handedness_logit: float  # that it is of `fit`'s side
    id: int = field(default_factory=count().__next__)
    score: float = 0.0  # confidence above par, summed. It is given up when this runs out
    confirmation: float = 0.0  # objectness, summed. It is confirmed when this passes a threshold
    weak_confirmation: float = 0.0  # the same, from a lower bar
    confirmed: bool = False
    earlier: Pose | None = None  # its pose before `fit`'s
    other_side_fit: HandFit | None = None  # its last fit as the other side

    def __post_init__(self) -> None:
        self.votes = dict.fromkeys(SIDES, 0.0)  # all its frames' logits
        self.votes[self.fit.side] += self.handedness_logit
        self._last_seen = self.time
        self._peak_confirmation = 0.0

    @property
    def side(self) -> str:
        return self.fit.side

    @property
    def final_side(self) -> str:
        """That all its frames together speak for."""
        return max(self.votes, key=self.votes.__getitem__)

    @property
    def alive(self) -> bool:
        return self.score > TRACKS.give_up_score

    @property
    def strong(self) -> bool:
        fits = self.fit.confidence > TRACKS.weak_confidence or bool(self.fit.assigned)
        return self.confirmation > TRACKS.confirm_logit and fits

    def coast(self, fit: HandFit, time: float) -> bool:
        """Move on to a fit that is hidden, and so proves nothing. False once that has gone on too long."""
        self.fit = fit
        self.time = time
        return time - self._last_seen < TRACKS.max_hidden_s

    def update(self, fit: HandFit, other_side_fit: HandFit | None, time: float) -> bool:
        """Move on to `fit`, or to the other side's if the evidence has turned. False if it is given up."""
        self.earlier = self.fit.pose if self.side == fit.side else None
        self.fit = fit
        self.other_side_fit = other_side_fit
        self.time = self._last_seen = time
        if not fit.paired:  # the network is at a loss where two hands meet
            self._vote(fit, other_side_fit)
        self.score = min(self.score + self.fit.confidence - TRACKS.par_confidence, TRACKS.max_score)
        if not fit.paired:
            self._confirm()
        return self.alive

    def _vote(self, fit: HandFit, other_side_fit: HandFit | None) -> None:
        logit = (
            frame_handedness(fit, other_side_fit)
            * max(fit.confidence, other_side_fit.confidence if other_side_fit else 0.0) ** TRACKS.confidence_power
        )
        self.votes[fit.side] += logit
        self.handedness_logit = min(self.handedness_logit + logit, HANDEDNESS.max_logit)
        if self.handedness_logit < 0 and other_side_fit:
            self.fit = other_side_fit
            self.other_side_fit = fit
            self.handedness_logit = -self.handedness_logit
            self.earlier = None

    def _confirm(self) -> None:
        objectness = self.fit.objectness
        if objectness is None:
            objectness = TRACKS.max_confirmation_logit
        self.confirmation = min(max(self.confirmation + objectness, 0.0), TRACKS.max_confirmation_logit)
        self.weak_confirmation = max(
            self.weak_confirmation + min(objectness - TRACKS.faint_logit, TRACKS.max_faint_step_logit), 0.0
        )
        self._peak_confirmation = max(self._peak_confirmation, self.confirmation)
        self.confirmed |= self.confirmation > TRACKS.confirm_logit and self.score > 0
        steady = self.weak_confirmation > TRACKS.confirm_faint_logit and self.score > TRACKS.steady_score
        self.confirmed |= steady and self._peak_confirmation > TRACKS.confirm_logit / 2 and RULES.confirm_steady_hand


def frame_handedness(fit: HandFit, other_side_fit: HandFit | None) -> float:
    """One frame's logit for `fit`'s side."""
    logit = fit.handedness_logit
    if other_side_fit:
        estimate = fit.observation.estimate
        weight = 1.0
        if estimate and fit.observation.keypoints:
            weight = max(estimate.pose_confidence, HANDEDNESS.min_depth_weight)
        logit = (logit - other_side_fit.handedness_logit) / 2 + weight * HANDEDNESS.logit_per_error * (
            other_side_fit.error - fit.error
        )
    return min(max(logit, -HANDEDNESS.max_frame_logit), HANDEDNESS.max_frame_logit)
