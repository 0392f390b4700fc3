"""Reading text as people save it, and writing files that are whole or absent."""

import codecs
import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from handtake.errors import HandtakeError

MAX_TEXT_BYTES = 1 << 20
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF16_LE: "utf-16"}
_MARKS |= {codecs.BOM_UTF16_BE: "utf-16"}


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte order mark; anything else is taken as Latin-1."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise HandtakeError(f"{path} cannot be read: {error.strerror}. Check the file and its permissions.") from error
    if len(data) > MAX_TEXT_BYTES:
        raise HandtakeError(f"{path} is over {MAX_TEXT_BYTES >> 20} MB, the limit for settings. Is it the right file?")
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
        with tempfile.TemporaryDirectory(prefix=".handtake-", dir=folder) as trial:
            Path(trial, path.name).touch()
    except OSError as error:
        raise _unwritable(path, error) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which becomes `path` if the block ends well. Missing folders are made."""
    check_writable(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        folder = tempfile.mkdtemp(prefix=".handtake-", dir=path.parent)
        try:
            draft = Path(folder, path.stem + path.suffix.lower()).absolute()
            yield draft
            draft.replace(path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise _unwritable(path, error) from error


def _unwritable(path: Path, error: OSError) -> HandtakeError:
    cause = "its folder takes no new files" if isinstance(error, FileNotFoundError) else error.strerror or error
    mend = "Make room, or choose another place" if error.errno == errno.ENOSPC else "Choose another place or name"
    return HandtakeError(f"{path} cannot be written: {cause}. {mend}.")
