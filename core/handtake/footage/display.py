"""A decoded frame as a player shows it: progressive, in ordinary colour, with square pixels, and the right way up."""

import struct
from typing import Any

import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from handtake.footage import hdr
from handtake.footage.source import GLIMPSE
from handtake.numeric.arrays import Array

_SQUARE = 0.01  # by how much a pixel's sides may differ
_WIDEST_PIXEL = 4.0  # a flag that says more is damaged


class Display:
    """Its scalers have no threads of their own: a forked child would wait for those for ever."""

    def __init__(self, frame: Any, pixel_aspect: float) -> None:
        """`frame` is any of the video's."""
        self._transposed, self._flip_x, self._flip_y = _orientation(frame)
        plausible = 1 / _WIDEST_PIXEL <= pixel_aspect <= _WIDEST_PIXEL
        self._pixel_aspect = pixel_aspect if plausible and abs(pixel_aspect - 1) > _SQUARE else 1.0
        self._scaler, self._shrinker = VideoReformatter(), VideoReformatter()

    def size(self, frame: Any, square: bool = True) -> tuple[int, int]:
        width = self._square_width(frame) if square else frame.width
        return (frame.height, width) if self._transposed else (width, frame.height)

    def color(self, frame: Any, square: bool = True) -> Array:
        """Blue, green and red bytes. Unless `square`, pixels keep the shape that they are stored in."""
        if frame.color_trc in (hdr.PQ, hdr.HLG):
            picture = hdr.tone_mapped(self._pixels(frame, "rgb48le"), int(frame.color_trc), int(frame.color_primaries))
        else:
            picture = self._pixels(frame, "bgr24")
        if frame.interlaced_frame:
            picture = _one_field(picture)
        if square and self._pixel_aspect != 1:
            picture = cv2.resize(picture, (self._square_width(frame), frame.height), interpolation=cv2.INTER_CUBIC)
        if self._transposed:
            picture = cv2.transpose(picture)
        if self._flip_x:
            picture = cv2.flip(picture, 1)
        if self._flip_y:
            picture = cv2.flip(picture, 0)
        return np.ascontiguousarray(picture)

    def glimpse(self, frame: Any) -> Array:
        return self._shrinker.reformat(frame, GLIMPSE, GLIMPSE, "gray", interpolation="AREA", threads=1).to_ndarray()

    def depth(self, frame: Any) -> Array:
        return self._pixels(frame, "gray16le")

    def _pixels(self, frame: Any, layout: str) -> Array:
        return self._scaler.reformat(frame, format=layout, threads=1).to_ndarray()

    def _square_width(self, frame: Any) -> int:
        return int(max(round(frame.width * self._pixel_aspect), 1))


def _orientation(frame: Any) -> tuple[bool, bool, bool]:
    """Whether to transpose, and then to flip x and y. The display matrix takes (x, y) to (a x + c y, b x + d y)."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return False, False, False
    a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))
    if abs(b) + abs(c) > abs(a) + abs(d):
        return True, c < 0, b < 0
    return False, a < 0, d < 0


def _one_field(picture: Array) -> Array:
    """The odd lines are of another moment, and make a comb of a moving finger. They are filled in from the even."""
    filled = picture.copy()
    if len(picture) > 2:
        filled[1:-1:2] = cv2.addWeighted(picture[:-2:2], 0.5, picture[2::2], 0.5, 0)
    return filled
