"""Following one hand from frame to frame, while making sure that it is a hand, and of which side."""

from dataclasses import dataclass, field

import numpy as np

from handtake.model.pose import Pose
from handtake.tracking.view import Fit

_PROVEN, _MOST_PROOF, _MOST_TRUST = 6.0, 12.0, 3.0
# A hand that holds something, seen by a blurry sensor, is never plainly a hand. Unlike furniture, it moves.
_FAINT, _MOST_HINT, _HINTED = -9.0, 3.0, 20.0  # clarity: what counts for nothing, a frame's most above it, and enough
_STEADFAST = 2.5  # the trust at which a hand that was once half proven needs no more
_ROAMED = 0.05  # metres
_WEAK = 0.2  # a confidence
PAR = 0.15  # the confidence at which a frame adds nothing to trust
LONGEST_HIDDEN = 2.0  # seconds for which a hand that is behind another body is taken to be still there
GIVEN_UP = -0.6  # trust
EXPECTED, SETTLED_SIDE = 2.5, 8.0  # log odds: for a side that is expected, and at which it is no longer doubted
_MOST_LEAD, _MOST_ODDS = 25.0, 3.0
_ODDS_A_MISFIT = 30.0
_LEAST_SAY = 0.3  # that depth has against landmarks, where it hardly shows the hand, as one that lies on a table


@dataclass(eq=False)
class Follower:
    """`lead` is the evidence, as log odds, that the hand is of `fit`'s side and not the other."""

    fit: Fit
    time: float
    lead: float
    trust: float = 0.0
    proof: float = 0.0  # the clarity of its latest frames, summed
    hints: float = 0.0  # the same, above `_FAINT`
    confirmed: bool = False
    earlier: Pose | None = None  # its pose before `fit`'s
    votes: dict[str, float] = field(default_factory=lambda: {"left": 0.0, "right": 0.0})

    def __post_init__(self) -> None:
        self._birthplace, self._seen, self._peak = self.fit.centre, self.time, 0.0
        self.votes[self.fit.side] += self.lead

    @property
    def side(self) -> str:
        """The side that all its frames together speak for."""
        return max(self.votes, key=self.votes.__getitem__)

    @property
    def strong(self) -> bool:
        return self.proof > _PROVEN and self.fit.confidence > _WEAK

    @property
    def likely(self) -> bool:
        """Enough to go on where there is no other hand, whose forearm this could be."""
        roamed = float(np.linalg.norm(self.fit.centre - self._birthplace))
        return self.hints > _HINTED and self.trust > 0 and roamed > _ROAMED

    def coast(self, fit: Fit, time: float) -> bool:
        """Move on to a fit that is hidden, and so proves nothing. False once that has gone on too long."""
        self.fit, self.time = fit, time
        return time - self._seen < LONGEST_HIDDEN

    def advance(self, fit: Fit, rival: Fit | None, time: float) -> None:
        """Move on to `fit`, or to `rival`, which is of the other side, if the evidence has turned."""
        if fit.paired:  # the network cannot tell two hands that meet from furniture, nor which is which
            self.earlier, self.fit, self.time, self._seen = self.fit.pose, fit, time, time
            self.trust = min(self.trust + fit.confidence - PAR, _MOST_TRUST)
            return
        odds = side_odds(fit, rival) * max(fit.confidence, rival.confidence if rival else 0.0) ** 3
        self.votes[fit.side] += odds
        self.earlier = self.fit.pose if self.fit.side == fit.side else None
        self.fit, self.time, self.lead = fit, time, min(self.lead + odds, _MOST_LEAD)
        if self.lead < 0 and rival is not None:
            self.fit, self.lead, self.earlier = rival, -self.lead, None
        self._seen = time
        self.trust = min(self.trust + self.fit.confidence - PAR, _MOST_TRUST)
        clarity = _MOST_PROOF if self.fit.clarity is None else self.fit.clarity
        self.proof = min(max(self.proof + clarity, 0.0), _MOST_PROOF)
        self.hints = max(self.hints + min(clarity - _FAINT, _MOST_HINT), 0.0)
        self._peak = max(self._peak, self.proof)
        self.confirmed |= self.proof > _PROVEN and self.trust > 0
        self.confirmed |= self._peak > _PROVEN / 2 and self.hints > _HINTED and self.trust > _STEADFAST


def side_odds(fit: Fit, rival: Fit | None) -> float:
    """One frame's evidence for `fit`'s side. It is capped, because frames repeat each other's mistakes."""
    odds = fit.side_odds
    if rival is not None:
        say = max(fit.guess.sureness, _LEAST_SAY) if fit.guess and fit.marks else 1.0
        odds = (odds - rival.side_odds) / 2 + say * _ODDS_A_MISFIT * (rival.misfit - fit.misfit)
    return min(max(odds, -_MOST_ODDS), _MOST_ODDS)
