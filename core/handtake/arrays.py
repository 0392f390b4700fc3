"""The array type, and the one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
_F = TypeVar("_F", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}

KERNELS: list[Any] = []  # those of the modules that are loaded, by which the first compile is measured


def kernel(function: _F) -> _F:
    """Compile `function` on first use, and cache it on disk."""
    KERNELS.append(numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function))
    return cast(_F, KERNELS[-1])


def inlined(function: _F) -> _F:
    """A small kernel for others to call in their loops, where counting references to its arrays would cost the most."""
    return cast(_F, numba.njit(inline="always", fastmath=_FAST_MATH, error_model="numpy")(function))
