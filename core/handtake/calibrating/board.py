"""A ChArUco board, laid out as OpenCV draws it: x right, y down, and markers numbered row by row."""

from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from handtake.numeric.arrays import Array
from handtake.support.lazy import lazy

MOST_SQUARES = 40  # along a side
SQUARES = 0.001, 2.0  # metres: the smallest and the largest


@dataclass(frozen=True)
class Board:
    columns: int
    rows: int
    square: float  # metres
    fill: float = 0.75  # a marker's side over a square's
    dictionary: str = "4X4_1000"
    legacy: bool = False  # before 4.6, OpenCV began an even number of rows with a marker
    either_way: bool = True  # whether its columns may be its rows

    def __str__(self) -> str:
        return f"{self.columns} by {self.rows} squares of {self.square * 1000:.4g} mm"

    @lazy
    def cells(self) -> Array:
        """(M, 2): the column and row of each marker."""
        rows, columns = np.nonzero(np.indices((self.rows, self.columns)).sum(0) % 2 != self.legacy)
        return np.column_stack([columns, rows])

    @lazy
    def corners(self) -> Array:
        """(C, 2): where four squares meet, in squares from the board's top left."""
        return np.indices((self.rows - 1, self.columns - 1)).reshape(2, -1).T[:, ::-1] + 1.0

    @lazy
    def flanks(self) -> Array:
        """(C, 2): the two markers that each corner lies between."""
        touching = np.abs(self.corners[:, None] - self.cells - 0.5).max(-1) < 1
        return np.nonzero(touching)[1].reshape(-1, 2)

    @property
    def points(self) -> Array:
        """(C, 3): the corners, in metres from the board's middle."""
        flat = (self.corners - (self.columns / 2, self.rows / 2)) * self.square
        return np.column_stack([flat, np.zeros(len(flat))])

    def markers(self) -> Any:
        """OpenCV's dictionary."""
        return cv2.aruco.getPredefinedDictionary(dictionaries()[self.dictionary])

    def layouts(self) -> list["Board"]:
        """What a board that is described so may be: tools disagree on which side is which, and on the first square."""
        sides = dict.fromkeys([(self.columns, self.rows), (self.rows, self.columns)][: 1 + self.either_way])
        return [
            replace(self, columns=columns, rows=rows, legacy=legacy)
            for columns, rows in sides
            for legacy in (False, True)[: 2 - rows % 2]
        ]


# It fits A4 and Letter alike. No common tool prints 8 by 5, so another board is not taken for it at the wrong scale.
OWN_BOARD = Board(8, 5, 0.032, dictionary="4X4_50", either_way=False)


def dictionaries() -> dict[str, int]:
    """By OpenCV's names in capitals, without DICT_."""
    return {name[5:].upper(): getattr(cv2.aruco, name) for name in dir(cv2.aruco) if name.startswith("DICT_")}
