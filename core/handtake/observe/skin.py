"""The performer's skin colour, learned from the footage itself. No tone is assumed."""

import cv2
import numpy as np

from handtake.numeric.arrays import Array, inlined, kernel

_CHROMA_BINS, _BRIGHTNESS_BINS = 48, 4
_ENOUGH = 3000  # pixels of skin seen before colour counts
_RARE = 0.01  # a colour is not skin when skin shows it less often than this, against its commonest colour
_COMMON = 0.04  # and it plainly is when skin shows it more often than this
_DARKEST, _BRIGHTEST = 30, 735  # sums of the channels, beyond which a pixel has no hue to judge
_TRUSTED = 0.6  # if less of a hand than this looks like its skin, the light has changed and colour is ignored


class Skin:
    """A histogram of the colours that a well-fitted hand showed. Chromaticity is finely binned and brightness not."""

    def __init__(self) -> None:
        self._counts = np.zeros((_CHROMA_BINS, _CHROMA_BINS, _BRIGHTNESS_BINS), np.float32)
        self._foreign = self._common = np.zeros(self._counts.size, bool)

    def learn(self, colors: Array) -> None:
        """`colors` are (N, 3) bytes of pixels known to be the hand."""
        _count(self._counts.ravel(), np.ascontiguousarray(colors))
        if self._counts.sum() >= _ENOUGH:
            spread = cv2.GaussianBlur(self._counts, (0, 0), 1.0)
            spread += 0.5 * spread.sum(2, keepdims=True)  # the same skin, in a shadow that has not been seen yet
            self._foreign = (spread < _RARE * spread.max()).ravel()
            self._common = (spread > _COMMON * spread.max()).ravel()

    def common(self, colors: Array, pixels: Array) -> Array:
        """Those of a picture's `pixels`, by their numbers, whose `colors` are plainly this skin's."""
        return _listed(self._common, np.ascontiguousarray(colors).reshape(-1, 3), pixels)

    def foreign(self, colors: Array, pixels: Array) -> Array:
        """Those of the `pixels`, all thought to be the hand, that are something else: a sleeve, or a thing held."""
        foreign = _listed(self._foreign, np.ascontiguousarray(colors).reshape(-1, 3), pixels)
        return foreign if len(foreign) < (1 - _TRUSTED) * len(pixels) else foreign[:0]


@inlined
def _bin(colors: Array, m: int) -> int:
    """Or -1 if it has no hue to judge."""
    green, red = float(colors[m, 1]), float(colors[m, 2])
    total = colors[m, 0] + green + red
    chroma = int(red * _CHROMA_BINS / (total + 1)) * _CHROMA_BINS + int(green * _CHROMA_BINS / (total + 1))
    return chroma * _BRIGHTNESS_BINS + int(total * _BRIGHTNESS_BINS / 766) if _DARKEST < total < _BRIGHTEST else -1


@kernel
def _count(counts: Array, colors: Array) -> None:
    for m in range(len(colors)):
        cell = _bin(colors, m)
        if cell >= 0:
            counts[cell] += 1


@kernel
def _listed(table: Array, colors: Array, pixels: Array) -> Array:
    """The `pixels` whose colours the `table` marks."""
    found, count = np.empty(len(pixels), np.int64), 0
    for pixel in pixels:
        cell, found[count] = _bin(colors, pixel), pixel
        count += cell >= 0 and table[cell]
    return found[:count]
