"""The keys of one property of a bone or an object."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from handtake.numeric.arrays import Array


@dataclass(frozen=True, eq=False)
class Channel:
    bone: str
    property: str  # Blender's name for it
    times: Array  # (N,)
    values: Array  # (N, 3 or 4)
    slopes: Array | None = None  # the same, a second: of Bezier handles. Without them, straight lines join the keys

    def at(self, times: Array) -> Array:
        if self.slopes is None or len(self.times) < 2:
            return np.column_stack([np.interp(times, self.times, axis) for axis in self.values.T])
        return CubicHermiteSpline(self.times, self.values, self.slopes)(np.clip(times, self.times[0], self.times[-1]))
