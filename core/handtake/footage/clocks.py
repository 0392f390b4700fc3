"""Clocks that several cameras share: Caliscope's table, times in pictures' names, and timecodes."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.limits import MAX_LIST_BYTES
from handtake.footage.listing import entries_of
from handtake.footage.names import camera_id, folded, stem_of
from handtake.footage.source import Source
from handtake.footage.timing import USUAL_FPS, in_seconds, rate_of, times_of
from handtake.numeric.arrays import Array
from handtake.support.files import parsing, read_text

TABLES = ("timestamps.csv", "frame_timestamps.csv", "frame_time_history.csv")  # as Caliscope's versions name it
_CAMERA_COLUMNS, _TIME_COLUMN = ("cam_id", "port", "camera"), "frame_time"
_MEND = "It needs the columns cam_id and frame_time, in seconds, and a row for each frame of each camera."
_SINCE_1970 = 1e9  # seconds; a recording's clock that reads less counts from when its camera was plugged in
_SHORT = 2  # rows by which a table may miss a video's end
_DAY = 86_400.0


def own_times(source: Source) -> Array:
    """Seconds from its first frame."""
    return times_of(source, rate_of(source) or USUAL_FPS)


def stamped(sources: Sequence[Source]) -> list[Array] | None:
    """Each frame's time on a clock that all of them read, if they have one."""
    entries = entries_of(sources[0].path.absolute().parent)
    if table := next((entries[name] for name in TABLES if name in entries), None):
        columns = _table(table)
        return [_listed(table, columns, source) for source in sources]
    starts = [s.times[0] for s in sources if s.times is not None and (s.path.is_dir() or s.times[0] > _SINCE_1970)]
    if len(starts) < len(sources) or not any(starts):  # times that all begin at 0 are each camera's own
        return None
    return _together([start + own_times(source) for start, source in zip(starts, sources, strict=True)])


def timecoded(sources: Sequence[Source]) -> list[Array] | None:
    starts = [source.timecode for source in sources if source.timecode is not None]
    if len(starts) < len(sources):
        return None
    later = [(start - starts[0] + _DAY / 2) % _DAY - _DAY / 2 for start in starts]  # midnight may come between
    return _together([start + own_times(source) for start, source in zip(later, sources, strict=True)])


def _together(times: list[Array]) -> list[Array] | None:
    """Clocks by which a camera filmed at another time than the first were never set alike."""
    return times if all(own[0] < times[0][-1] + 0.1 and own[-1] > times[0][0] - 0.1 for own in times) else None


def _table(path: Path) -> dict[str, list[float]]:
    """Each camera's times. A spreadsheet may have saved it, with a title, semicolons or decimal commas."""
    with parsing(path, "a table of frames' times", _MEND, csv.Error):
        lines = read_text(path, MAX_LIST_BYTES).splitlines()
        top = next((k for k, line in enumerate(lines) if _TIME_COLUMN in _plain(line)), None)
        if top is None:
            raise KeyError(_TIME_COLUMN)
        rows = csv.reader(lines[top:], delimiter=max(",;\t|", key=lines[top].count), skipinitialspace=True)
        names = [_plain(name) for name in next(rows)]
        camera = next((names.index(name) for name in _CAMERA_COLUMNS if name in names), None)
        if camera is None:
            raise KeyError(_CAMERA_COLUMNS[0])
        times, time = defaultdict(list), names.index(_TIME_COLUMN)
        for row in rows:
            if len(row) > max(camera, time) and row[camera].strip() and _plain(row[time]) != _TIME_COLUMN:
                times[folded(row[camera]).removesuffix(".0")].append(float(row[time].replace(",", ".")))
        if not all(np.isfinite(own).all() for own in times.values()):
            raise ValueError("a time is not a number")
        return times


def _listed(table: Path, columns: dict[str, list[float]], source: Source) -> Array:
    name, count = stem_of(source.path), source.lead.count
    number = (re.findall(r"[0-9]+", name) or [name])[-1]
    times = np.sort(columns.get(name) or columns.get(camera_id(name)) or columns.get(camera_id(number)) or [])
    times = in_seconds(times, table)
    if not len(times) or abs(len(times) - count) > _SHORT:
        raise HandtakeError(
            f"{table} has {len(times)} times for the {count} frames of {source.path}. Is it another recording's?"
        )
    period = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 1 / USUAL_FPS
    times = np.append(times, times[-1] + period * np.arange(1, _SHORT + 1))[:count]
    return times[0] + own_times(replace(source, times=times))


def _plain(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())
