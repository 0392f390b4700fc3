"""Noise for whole pictures, read from a table and not drawn afresh, which would take as long as rendering them."""

from functools import cache
from math import prod
from typing import Any

import numpy as np

_TABLE = 1 << 21  # numbers


class Stocked(np.random.Generator):
    """A float32 picture is a stretch of the table, from a random place. All else comes from `rng`."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng.bit_generator)

    def standard_normal(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        return self._read("standard_normal", size, dtype)

    def random(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        return self._read("random", size, dtype)

    def _read(self, kind: str, size: Any, dtype: Any) -> Any:
        if dtype is not np.float32 or (count := prod(size)) > _TABLE // 4:
            return getattr(super(), kind)(size, dtype)
        start = int(super().random() * (_TABLE - count))
        return _table(kind)[start : start + count].reshape(size)


@cache
def _table(kind: str) -> Any:
    return getattr(np.random.default_rng(0), kind)(_TABLE, np.float32)
