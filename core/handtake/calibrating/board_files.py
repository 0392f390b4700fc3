"""Which board was filmed: by a person's word, by the file of Anipose, SLEAP or Caliscope, or else our own."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from handtake.calibrating.board import MOST_SQUARES, OWN_BOARD, SQUARES, Board, dictionaries
from handtake.errors import HandtakeError
from handtake.footage.listing import entries_of
from handtake.footage.storage import lowered, parse_toml
from handtake.support.files import parsing, read_text

FILES = ("board.toml", "charuco.toml")
_MEND = (
    "Give board_x, board_y, square_length and marker_length in millimetres, marker_bits and dict_size, "
    "or describe the board with --board COLUMNSxROWS and --square."
)


def board_for(
    folders: Sequence[Path],
    board: str | os.PathLike[str] | None,
    square: float | None,
    marker: float | None,
    dictionary: str | None,
) -> tuple[Board, str]:
    """The board, and in words where it is from. A file is looked for in `folders` if `board` is None."""
    for name, length in (("square", square), ("marker", marker)):
        if length is not None and not (isinstance(length, Real) and SQUARES[0] <= length <= SQUARES[1]):
            raise HandtakeError(f"{name} cannot be {length!r}. Give its side in metres, from 0.001 to 2.")
    if not isinstance(board, str | os.PathLike | None):
        raise HandtakeError(f'board cannot be {board!r}. Give a file, or its squares as text, such as "7x5".')
    if isinstance(board, str) and (sides := re.fullmatch(r"\s*(\d{1,9})\s*[x\u00d7]\s*(\d{1,9})\s*", board.lower())):
        if square is None:
            raise HandtakeError(f"The squares of a {board} board have no size. Measure one, and give it with --square.")
        found, origin = Board(int(sides[1]), int(sides[2]), square), "as given"
    elif file := Path(board) if board else _file_in(folders):
        found, origin = read_board(file, square), f"from {file}"
    else:
        found, origin = OWN_BOARD, "handtake's own"
    found = replace(found, square=float(square or found.square), dictionary=_named(dictionary or found.dictionary))
    found = replace(found, fill=marker / found.square) if marker else found
    if fault := _fault(found):
        raise HandtakeError(f"The board cannot be {found}: {fault}. Check --board, --square and --marker.")
    return found, origin


def read_board(path: Path, square: float | None = None) -> Board:
    """`square` stands in for a size that the file lacks."""
    with parsing(path, "a board's description", _MEND):
        data = lowered(parse_toml(read_text(path)))
        data = data.get("calibration", data)
        board = _caliscope(data, square) if "columns" in data else _anipose(data)
        if fault := _fault(board):
            raise ValueError(fault)
        return board


def _file_in(folders: Sequence[Path]) -> Path | None:
    return next((entries[name] for entries in map(entries_of, folders) for name in FILES if name in entries), None)


def _anipose(data: dict[str, Any]) -> Board:
    """SLEAP's board.toml, or the same facts under the names of Anipose's config.toml."""
    if "board_size" in data:
        if (kind := str(data.get("board_type", "charuco")).lower()) != "charuco":
            raise ValueError(f"its board_type is {kind}, and only charuco can be used")
        (columns, rows), square = data["board_size"], float(data["board_square_side_length"])
        marker, bits = data["board_marker_length"], data.get("board_marker_bits", 4)
        count = data.get("board_marker_dict_number", 1000)
    else:
        columns, rows, square = data["board_x"], data["board_y"], float(data["square_length"])
        marker, bits, count = data["marker_length"], data.get("marker_bits", 4), data.get("dict_size", 1000)
    if 0 < square < 1:
        raise ValueError(f"its squares are {square:g}, which is too small for millimetres")
    dictionary = _named(f"{_whole(bits)}X{_whole(bits)}_{_whole(count)}")
    return Board(_whole(columns), _whole(rows), square / 1000, float(marker) / (square or 1), dictionary)


def _caliscope(data: dict[str, Any], square: float | None) -> Board:
    """Without a measured square, the board fills its paper."""
    columns, rows = _whole(data["columns"]), _whole(data["rows"])
    if measured := data.get("square_size_override_cm"):
        square = float(measured) / 100
    elif square is None:
        unit = {"inch": 0.0254, "cm": 0.01}[data.get("units", "inch").lower()]
        square = unit * min(float(data["board_width"]) / columns, float(data["board_height"]) / rows)
    return Board(columns, rows, square, float(data.get("aruco_scale", 0.75)), _named(data.get("dictionary", "4X4")))


def _whole(value: Any) -> int:
    if float(value) != int(float(value)):
        raise ValueError(f"it has {value} where a whole number must be")
    return int(float(value))


def _named(dictionary: str) -> str:
    """OpenCV's smaller dictionaries are the starts of its larger ones, so 5X5 is enough."""
    name = str(dictionary).strip().upper().removeprefix("DICT_")
    return f"{name}_1000" if f"{name}_1000" in dictionaries() else name


def _fault(board: Board) -> str:
    if not all(3 <= side <= MOST_SQUARES for side in (board.columns, board.rows)):
        return f"a side must have from 3 to {MOST_SQUARES} squares"
    if not SQUARES[0] <= board.square <= SQUARES[1]:
        return "a square must be from 1 mm to 2 m"
    if not 0.3 <= board.fill <= 0.95:
        return "a marker must be from 0.3 to 0.95 of a square"
    if board.dictionary not in dictionaries():
        return f"OpenCV has no dictionary {board.dictionary}, but has 4X4, 5X5, 6X6 and 7X7"
    if len(board.cells) > len(board.markers().bytesList):
        return f"the dictionary {board.dictionary} has too few markers for it"
    return ""
