"""More smoothing for one part of a hand, or for some of the frames."""

from dataclasses import dataclass, replace

import numpy as np

from handtake.errors import HandtakeError
from handtake.geometry.rotation import unit
from handtake.model.anatomy import DIGITS, SIDES
from handtake.model.body import POSITION
from handtake.numeric.arrays import Array
from handtake.support.progress import Progress
from handtake.take.data import TakeData
from handtake.take.motion import Motion, blend, stretches
from handtake.take.smoothing import FIRMEST, smoothed, steady

PARTS = ("hand", *DIGITS, "distance")
_EASE = 0.15  # seconds outside a range, over which it fades
_DISTANCE_NOISE = 0.05  # metres, at the firmest: one camera's distance errs far more than a joint does across its view
_NEVER_SUDDEN = 1e3


@dataclass(frozen=True)
class PartSmoothing:
    part: str  # one of `PARTS`, for both hands; or a side, alone or with a dot and one of them
    amount: float  # from 0 to 1
    frames: slice | None = None  # the clip's

    def __post_init__(self) -> None:
        if self.kind not in PARTS:
            remedy = f"Choose from {', '.join(PARTS)}, alone or as in left.index"
            raise HandtakeError(f"There is no part called {self.part!r} to smooth. {remedy}.")
        if not 0 <= self.amount <= 1:
            raise HandtakeError(f"The smoothing of {self.part} cannot be {self.amount:g}. Choose from 0 to 1.")

    @property
    def sides(self) -> tuple[str, ...]:
        side = self.part.lower().partition(".")[0]
        return (side,) if side in SIDES else SIDES

    @property
    def kind(self) -> str:
        return (self.part.lower().partition(".")[2] or "hand") if len(self.sides) == 1 else self.part.lower()

    def applied(self, take: TakeData, progress: Progress) -> dict[str, Motion]:
        """The hands that it changes."""
        shares = self._shares(take)
        rows = np.flatnonzero(shares)
        near = slice(max(rows[0] - round(take.fps), 0), rows[-1] + 1 + round(take.fps))
        changed = {}
        for side in (side for side in self.sides if side in take.hands):
            motion, parameters = take.hands[side], take.hands[side].parameters.copy()
            calm = self._calm(motion.rows(near), take.times[near], take.cameras[near, :3, 3], progress)
            parameters[near] = np.where(
                shares[near, None] > 0, blend(parameters[near], calm, shares[near]), parameters[near]
            )
            changed[side] = replace(motion, parameters=parameters)
        return changed

    def _shares(self, take: TakeData) -> Array:
        frames = self.frames or slice(None)
        inside = (take.frames >= (frames.start or 0)) & (take.frames < (np.inf if frames.stop is None else frames.stop))
        if not inside.any():
            remedy = f"Choose from {take.frames[0]} to {take.frames[-1]}"
            raise HandtakeError(f"The smoothing of {self.part} has no frame of the take. {remedy}.")
        first, last = take.times[inside][[0, -1]]
        return np.clip(1 - np.maximum(first - take.times, take.times - last) / _EASE, 0, 1)

    def _calm(self, motion: Motion, times: Array, cameras: Array, progress: Progress) -> Array:
        parameters, body = motion.parameters.copy(), motion.body
        if self.kind == "distance":
            for run in stretches(motion.present) if self.amount else ():
                offsets = motion.joints[run, 0] - cameras[run]
                distances = np.linalg.norm(offsets, axis=1, keepdims=True)
                noise = np.full(len(offsets), _DISTANCE_NOISE * self.amount**2)
                parameters[run, POSITION] += unit(offsets) * (
                    steady(distances, times[run], noise, _NEVER_SUDDEN) - distances
                )
            return parameters
        calm = smoothed(motion, times, progress, FIRMEST**self.amount).parameters if self.amount else parameters
        if self.kind == "hand":
            return calm
        columns = body.angles.start + np.flatnonzero(np.char.startswith(body.skeleton.angles, self.kind))
        parameters[:, columns] = calm[:, columns]
        return parameters
