"""Reading text as people save it, and writing files that are whole or absent."""

import codecs
import errno
import itertools
import os
import shutil
import stat
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from handtake.errors import HandtakeError

MAX_TEXT_BYTES = 1 << 20
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF16_LE: "utf-16"}
_MARKS |= {codecs.BOM_UTF16_BE: "utf-16"}

MALFORMED: tuple[type[Exception], ...] = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, EOFError)
MALFORMED += RuntimeError, SyntaxError, struct.error, zlib.error, zipfile.BadZipFile, tokenize.TokenError
"""What code that parses a file raises when the file is not as it should be."""


@contextmanager
def parsing(name: object, what: str, mend: str, *faults: type[Exception]) -> Iterator[None]:
    """Turn those, and a library's own `faults`, into: NAME is not WHAT (the cause). MEND"""
    try:
        yield
    except (*MALFORMED, *faults) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else getattr(error, "strerror", None) or error
        cause = "it ends too soon" if isinstance(error, struct.error | IndexError) else cause
        raise HandtakeError(f"{name} is not {what} ({' '.join(str(cause).split())[:200]}). {mend}") from error
    except OSError as error:
        raise _unreadable(name, error) from error


def read_bytes(path: Path, limit: int, whole: bool = True) -> bytes:
    """A file that is over `limit` is refused or, if it need not be `whole`, cut."""
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode):  # reading a pipe or a device may never end
            raise HandtakeError(f"{path} is not a file. Check the path.")
        if whole and found.st_size > limit:
            raise HandtakeError(f"{path} is over {limit >> 20} MB, the limit for its kind. Is it the right file?")
        with path.open("rb", buffering=0) as file:  # with few calls, as after each a thread waits for Python's lock
            data, size = b"", min(found.st_size, limit)
            while len(data) < size and (more := file.read(size - len(data))):
                data += more
            return data
    except OSError as error:
        raise _unreadable(path, error) from error


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    return decoded_text(read_bytes(path, limit))


def decoded_text(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte order mark; anything else is taken as Latin-1."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("latin-1")


def check_writable(path: Path) -> None:
    """Raise now the error that writing `path` would raise later. Leaves nothing behind."""
    try:
        if path.is_dir():
            raise HandtakeError(f"{path} is a folder. Name a file to write.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise HandtakeError(f"{path} cannot be written: {folder} is a file, not a folder. Choose another place.")
        if path.exists() and not os.access(path, os.W_OK):
            raise HandtakeError(f"{path} is read-only. Choose another name, or make it writable.")
        with _draft_folder(folder / path.name) as trial:
            (trial / path.name).touch()
    except OSError as error:
        raise _unwritable(path, error) from error


def check_spared(path: Path, inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse an output that is one of the files that it is made from, by whatever name."""
    for each in inputs if would_replace(path) else ():
        if is_same_file(path, each):
            raise HandtakeError(f"{path} is an input too, and writing it would destroy that. Choose another name.")


def would_replace(path: Path) -> bool:
    """Whether writing there replaces a file. Missing folders are made, so `new/../old` is `old`."""
    return is_same_file(path, os.path.realpath(path))


def is_same_file(path: Path, other: str | os.PathLike[str]) -> bool:
    with suppress(OSError, ValueError):
        return Path(os.path.realpath(path)).samefile(other)
    return False


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which becomes `path` if the block ends well. Missing folders are made."""
    check_writable(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with _draft_folder(path) as folder:
            draft = Path(folder, path.stem + path.suffix.lower()).absolute()
            yield draft
            draft.replace(path)


@contextmanager
def _draft_folder(path: Path) -> Iterator[Path]:
    """Not by `tempfile`. On Windows that tries for ever where it may not write, and makes files private."""
    folder = path.with_name(_draft_prefix(path) + os.urandom(4).hex())
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def remove_drafts(path: Path) -> None:
    """Those that a process left when it was killed as it wrote `path`."""
    for folder in path.parent.glob(f"{_draft_prefix(path)}*"):
        shutil.rmtree(folder, ignore_errors=True)


def _draft_prefix(path: Path) -> str:
    return f".handtake-{zlib.crc32(os.fsencode(path.name)) & 0xFFFF:04x}"


def keep_earlier(path: Path) -> Path:
    """Copy a file that is about to be updated in place, as NAME.before-1.SUFFIX or the next free number."""
    path = Path(os.path.normpath(path))
    names = (path.with_name(f"{path.stem}.before-{number}{path.suffix}") for number in itertools.count(1))
    with replacing(copy := next(name for name in names if not name.exists())) as draft:
        shutil.copyfile(path, draft)
    return copy


@contextmanager
def writing(path: Path | str) -> Iterator[None]:
    """Turn a failure to write into an error that says what to do."""
    try:
        yield
    except OSError as error:
        raise _unwritable(path, error) from error


def _unreadable(name: object, error: OSError) -> HandtakeError:
    if isinstance(error, FileNotFoundError):
        return HandtakeError(f"{name} does not exist. Check the path.")
    return HandtakeError(f"{name} cannot be read: {error.strerror or error}. Check the file and its permissions.")


def _unwritable(path: Path | str, error: OSError) -> HandtakeError:
    cause = "its folder takes no new files" if isinstance(error, FileNotFoundError) else error.strerror or error
    full = error.errno in (errno.ENOSPC, errno.EFBIG)
    mend = "Make room, or choose another place" if full else "Choose another place or name"
    return HandtakeError(f"{path} cannot be written: {cause}. {mend}.")
