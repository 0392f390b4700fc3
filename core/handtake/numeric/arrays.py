"""The array type, and the one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from handtake.numeric.caching import cache_for

Array: TypeAlias = NDArray[Any]
_F = TypeVar("_F", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise, but NaN and infinity keep their meaning.
_FAST = {"reassoc", "contract", "arcp", "nsz"}
# Every kernel is inlined into its callers. Otherwise each would hold a copy with its sums in another order, the copy
# that was loaded first would serve them all, and a take would depend on the cache and on what was tracked before.
_OPTIONS = {"fastmath": _FAST, "forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}

KERNELS: list[Any] = []  # those of the modules that are loaded, by which the first compile is measured


def kernel(function: _F) -> _F:
    """Compile `function` on first use, and cache it on disk."""
    KERNELS.append(numba.njit(nogil=True, **_OPTIONS)(function))
    if cache := cache_for(function):
        KERNELS[-1]._cache = cache
    return cast(_F, KERNELS[-1])


def inlined(function: _F) -> _F:
    """A small kernel for others to call in their loops. It counts no references to arrays, and so can make none."""
    return cast(_F, numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def picked(picture: Array, mask: Array) -> Array:
    """`picture[mask]` where each pixel has several numbers, which NumPy is slow at."""
    return picture.reshape(mask.size, picture.shape[-1]).compress(mask.ravel(), 0)


def repeatable(numbers: Array) -> Array:
    """Without the last digits. They depend on how many threads BLAS has, and tracking would follow where they lead."""
    return numbers.round(7)


def solved(matrix: Array, right: Array | None = None) -> Array:
    """x from matrix @ x = right, or else the inverse, of a positive definite `matrix`. It is `repeatable`.

    NumPy's own solver shares even a pose's few rows among threads, and rounding hides that only nearly always.
    """
    from scipy.linalg import cho_factor, cho_solve

    return repeatable(cho_solve(cho_factor(matrix, lower=True), np.eye(len(matrix)) if right is None else right))
