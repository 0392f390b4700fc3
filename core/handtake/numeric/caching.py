"""Keeping compiled kernels on disk, so that each is compiled once."""

import os
import pickle
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import caching, config

# Numba has no public way to change its cache. With a version that lacks a name that is used here, there is none.
_NumbaFiles: Any = getattr(caching, "IndexDataCacheFile", object)
_NumbaCache: Any = getattr(caching, "FunctionCache", object)


class _Files(_NumbaFiles):
    """Numba numbers a kernel's variants as they come, so two processes that compile at once could swap theirs."""

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        name = self._data_name(zlib.crc32(repr(key[:2]).encode()))  # of the arguments' types, and the processor
        packed = self._dump(data)
        self._save_data(name, (zlib.crc32(packed), packed))
        index = {}
        with suppress(Exception):  # a damaged index is written anew
            index = {old: file for old, file in self._load_index().items() if file != name}
        self._save_index(index | {key: name})

    def load(self, key: tuple[Any, ...]) -> Any:
        """Damaged machine code would crash the process, so it has a checksum."""
        checksum, packed = super().load(key)
        return pickle.loads(packed) if zlib.crc32(packed) == checksum else None  # our own, as Numba stores it


class _Cache(_NumbaCache):
    """Numba looks only at a kernel's own file, and would keep the old code and constants of others.

    A cache that fails in any way is a miss.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _Files

    def load_overload(self, *given: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*given)
        return None

    def save_overload(self, *given: Any) -> None:
        with suppress(Exception):
            super().save_overload(*given)

    def _index_key(self, *given: Any) -> tuple[Any, ...]:
        options = _checksum(str(Path(__file__).with_name("arrays.py")))
        return *super()._index_key(*given), options, *sorted(set(_ingredients(self._py_func)))


def cache_for(function: Any) -> Any:
    """Beside its source, or else in the user's cache, or else in a private folder among the temporary files.

    It is None if there can be none.
    """
    usual = config.CACHE_DIR
    # On Windows, Numba would try for ever to make a file in a folder that may not be written.
    if os.name != "nt" or _takes_files(Path(usual or Path(function.__code__.co_filename).with_name("__pycache__"))):
        with suppress(Exception):
            return _Cache(function)
    try:
        config.CACHE_DIR = str(_private_folder())
        return _Cache(function)
    except Exception:
        return None
    finally:
        config.CACHE_DIR = usual


@cache
def _takes_files(folder: Path) -> bool:
    with suppress(OSError):
        (trial := folder / os.urandom(8).hex()).mkdir(parents=True)
        trial.rmdir()
        return True
    return False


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
