"""Pictures of random numbers: drawn afresh, or cut from tables, as drawing them takes as long as rendering does."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from handtake.numeric.arrays import Array

_SIDES, _STEPS = (480, 960), 2  # pixels of a table; and how many sizes of smooth noise it has in an octave


@dataclass(frozen=True)
class Noise:
    """Each picture is float32, and must not be written to."""

    rng: np.random.Generator

    def uniform(self, shape: tuple[int, ...]) -> Array:
        return self.rng.random(shape, np.float32)

    def normal(self, shape: tuple[int, ...]) -> Array:
        return self.rng.standard_normal(shape, np.float32)

    def smooth(self, shape: tuple[int, ...], pixels: float) -> Array:
        """Of about unit variance, with features `pixels` across."""
        coarse = Noise.normal(self, tuple(int(side / max(pixels, 1.5)) + 2 for side in shape))
        return cv2.resize(coarse * np.float32(1.1), shape[::-1], interpolation=cv2.INTER_CUBIC)


class TabledNoise(Noise):
    """A picture that is too large for a table is drawn afresh."""

    def uniform(self, shape: tuple[int, ...]) -> Array:
        return self._cut("uniform", shape)

    def normal(self, shape: tuple[int, ...]) -> Array:
        return self._cut("normal", shape)

    def smooth(self, shape: tuple[int, ...], pixels: float) -> Array:
        return self._cut("smooth", shape, 2 ** (round(_STEPS * np.log2(max(pixels, 1.5))) / _STEPS))

    def _cut(self, kind: str, shape: tuple[int, ...], *more: float) -> Array:
        if (side := next((side for side in _SIDES if max(shape) <= 0.7 * side), None)) is None:
            return getattr(Noise(self.rng), kind)(shape, *more)
        top, left = (int(self.rng.random() * (side - own)) for own in shape)
        return _table(kind, side, *more)[top : top + shape[0], left : left + shape[1]].copy()


@lru_cache(maxsize=32)
def _table(kind: str, side: int, *more: float) -> Array:
    return getattr(Noise(np.random.default_rng(0)), kind)((side, side), *more)
