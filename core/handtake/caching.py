"""Keeping compiled kernels on disk, so that each is compiled once."""

import os
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import config
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache


class _Files(IndexDataCacheFile):
    """Numba numbers a kernel's variants as they come, so two processes that compile at once could swap theirs."""

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        name = self._data_name(zlib.crc32(repr(key[:2]).encode()))  # of the arguments' types, and the processor
        self._save_data(name, data)
        self._save_index({old: file for old, file in self._load_index().items() if file != name} | {key: name})


class _Cache(FunctionCache):
    """Numba looks only at a kernel's own file, and would keep the old code and constants of others."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _Files

    def _index_key(self, *given: Any) -> tuple[Any, ...]:
        options = _checksum(str(Path(__file__).with_name("arrays.py")))
        return *super()._index_key(*given), options, *sorted(set(_ingredients(self._py_func)))


def cache_for(function: Any) -> Any:
    """Beside its source, or else in the user's cache, or else in a private folder among the temporary files."""
    with suppress(RuntimeError):  # neither can be written to
        return _Cache(function)
    usual = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(_private_folder())
        return _Cache(function)
    except (OSError, RuntimeError):
        return NullCache()
    finally:
        config.CACHE_DIR = usual


def _private_folder() -> Path:
    """What is in it will be run, so nobody else may have a way to write there."""
    user = os.getuid() if hasattr(os, "getuid") else 0  # on Windows, each user has temporary files of their own
    folder = Path(tempfile.gettempdir(), f"handtake-kernels-{user}")
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or (os.name == "posix" and (found.st_uid != user or found.st_mode & 0o077)):
        raise PermissionError(f"{folder} is not private")
    return folder


def _ingredients(function: Any) -> Iterator[int]:
    """Checksums of its file, of the constants that it names, and of the same for all that it calls."""
    yield _checksum(function.__code__.co_filename)
    for name in function.__code__.co_names:
        used = function.__globals__.get(name)
        if inner := getattr(used, "py_func", None) or getattr(used, "_defn", None):  # a kernel, or an intrinsic
            yield from _ingredients(inner)
        elif isinstance(used, int | float | tuple | np.generic | np.ndarray):
            yield zlib.crc32(name.encode() + (used.tobytes() if isinstance(used, np.ndarray) else repr(used).encode()))


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())
