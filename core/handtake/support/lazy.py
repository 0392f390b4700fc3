"""A property that is worked out once."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


class lazy(Generic[_T]):
    """`functools.cached_property` without the lock that, in Python 3.11, makes all of a class's objects take turns."""

    def __init__(self, method: Callable[[Any], _T]) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> _T:
        if owner is None:
            return self  # type: ignore[return-value]
        value = owner.__dict__[self._method.__name__] = self._method(owner)
        return value
