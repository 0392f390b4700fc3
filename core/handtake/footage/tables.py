"""Tables of numbers, as an app writes them or a spreadsheet saves them again."""

import csv
from pathlib import Path

import numpy as np

from handtake.footage.limits import MAX_LIST_BYTES, check_frames
from handtake.numeric.arrays import Array
from handtake.support.files import read_text


def number_rows(path: Path, columns: int) -> Array:
    """The rows that start with a number, with NaN where a cell is empty or missing."""
    text = read_text(path, MAX_LIST_BYTES)
    delimiter = next((mark for mark in ";\t|" if text.count(mark) > 2), ",")
    rows: list[list[float]] = []
    try:
        for cells in csv.reader(text.splitlines(), delimiter=delimiter, skipinitialspace=True):
            numbers = [_number(cell) for cell in cells[:columns]]
            if numbers and np.isfinite(numbers[0]):
                rows.append(numbers + [np.nan] * (columns - len(numbers)))
                check_frames(path, len(rows))
    except csv.Error as error:
        raise ValueError(error) from error
    return np.array(rows).reshape(-1, columns)


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan
