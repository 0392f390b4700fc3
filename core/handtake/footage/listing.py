"""Which pictures a folder holds, in what order, and what their names say of time."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.limits import check_frames
from handtake.footage.pictures import SUFFIXES
from handtake.numeric.arrays import Array

_NUMBER = re.compile(r"([0-9]+(?:\.[0-9]+)?)")
_SINCE_1970 = {13: 1e3, 16: 1e6, 19: 1e9}  # digits in a whole number, and its ticks in a second
_LONGEST_HOLE = 10_000  # frames; a wider jump is another way of counting


def entries_of(folder: Path) -> dict[str, Path]:
    """By name in lower case, without hidden files."""
    try:
        return {entry.name.lower(): entry for entry in sorted(folder.iterdir()) if not entry.name.startswith(".")}
    except OSError as error:
        raise HandtakeError(f"{folder} cannot be read: {error.strerror}. Check its name and permissions.") from error


def series_in(folder: Path) -> dict[str, list[Path]]:
    """Pictures whose names differ only in their numbers, by what they share. The longest series is first.

    Each is in the order that people count: 2.png before 10.png, and 1.25.png before 1.5.png.
    """
    series = defaultdict(list)
    for path in sorted((path for path in entries_of(folder).values() if path.suffix.lower() in SUFFIXES), key=_order):
        series[_NUMBER.sub("#", path.stem.lower()) + path.suffix.lower().replace("jpeg", "jpg")[:4]].append(path)
    for paths in series.values():
        check_frames(folder, len(paths))
    if len(series) > 2 and all(len(paths) == 1 for paths in series.values()):  # a.png, b.png, c.png
        return {"": [paths[0] for paths in series.values()]}
    return dict(sorted(series.items(), key=lambda item: -len(item[1])))


def times_in(paths: Sequence[Path]) -> Array | None:
    """Seconds, if the names are timestamps: with three decimals or more, or in ms, µs or ns since 1970."""
    numbers = _last_numbers(paths)
    if all(len(number.partition(".")[2]) >= 3 for number in numbers):
        times = np.array(numbers, float)
        return times / 1e3 if 1e12 < times[0] < 1e13 else times
    if all(number.isdecimal() and len(number) in _SINCE_1970 and number[0] == "1" for number in numbers):
        return np.array([int(number) / _SINCE_1970[len(number)] for number in numbers])
    return None


def numbers_in(paths: Sequence[Path]) -> Array | None:
    """The number that each name ends with, if they rise."""
    numbers = _last_numbers(paths)
    if not all(number.isdecimal() and len(number) < 18 for number in numbers):
        return None
    counted = np.array(numbers, np.int64)
    return counted if (np.diff(counted) > 0).all() else None


def has_holes(numbers: Array) -> bool:
    """Whether these are frame numbers with some missing. Names that mostly count up by more than one are not."""
    steps = np.diff(numbers)
    return bool((steps > 1).any() and np.median(steps) == 1 and steps.max() < _LONGEST_HOLE)


def _last_numbers(paths: Sequence[Path]) -> list[str]:
    return [(_NUMBER.findall(path.stem) or [""])[-1] for path in paths]


def _order(path: Path) -> list[str | float]:
    pieces = _NUMBER.split(path.stem.lower())
    return [(float(piece) if "." in piece else int(piece)) if k % 2 else piece for k, piece in enumerate(pieces)]
