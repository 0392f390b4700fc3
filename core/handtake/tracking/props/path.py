"""What is kept of a prop in each frame. It is small, so that a long clip fits in memory."""

import numpy as np

from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette
from handtake.take.motion import Motion
from handtake.tracking.view import Member

_PALETTE_EVERY = 30  # rows


class PropPath:
    def __init__(self, prop: Prop, rows: int = 0) -> None:
        self.prop = prop
        self._rows: list[tuple[np.ndarray, float, bool] | None] = [None] * rows
        self._palettes: dict[int, Palette | None] = {}

    def put(self, row: int, member: Member | None) -> None:
        self._rows += [None] * (row + 1 - len(self._rows))
        self._rows[row] = (member.pose.x, member.confidence, member.resting) if member else None
        if member:
            self._palettes.setdefault(row // _PALETTE_EVERY, member.palette)

    def member(self, row: int, beside: int = -1) -> Member | None:
        """`beside` is the row of its previous pose."""
        if not 0 <= row < len(self._rows) or (entry := self._rows[row]) is None:
            return None
        (x, confidence, resting), before, prop = entry, self.member(beside), self.prop
        palette = self._palettes[row // _PALETTE_EVERY]
        return Member(
            prop.name, Pose(prop.body, x), before.pose if before else None, prop, palette, resting, confidence
        )

    def motion(self, rows: int) -> Motion:
        parameters, confidence = np.full((rows, self.prop.body.size + 1), np.nan), np.full(rows, np.nan)
        for row, entry in enumerate(self._rows[:rows]):
            if entry:
                parameters[row], confidence[row], _ = entry
        return Motion(self.prop.original, parameters, confidence)
