"""What every public function takes in place of plain Python values."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

_P = ParamSpec("_P")
_T = TypeVar("_T")
_FEW = 16  # numbers: a longer array is data, and not a lens or a size


def public(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """NumPy's numbers become Python's, and `progress=None` means that nothing is reported."""

    @wraps(function)
    def wrapper(*given: Any, **named: Any) -> _T:
        if named.get("progress") is None:
            named.pop("progress", None)
        return function(*map(_plain, given), **{name: _plain(value) for name, value in named.items()})

    return wrapper


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim < 2 and value.size <= _FEW):
        return value.tolist()
    if type(value) is slice:
        return slice(_plain(value.start), _plain(value.stop), _plain(value.step))
    if type(value) in (list, tuple) and len(value) <= _FEW:
        return type(value)(map(_plain, value))
    if type(value) is dict:
        return {_plain(key): _plain(each) for key, each in value.items()}
    return value
