"""The performer's skin colour, learned from the footage itself. No tone is assumed."""

import cv2
import numpy as np

from handtake.arrays import Array, kernel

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
        self._foreign: Array | None = None
        self._common = np.zeros(self._counts.size, bool)

    def learn(self, colors: Array) -> None:
        """`colors` are (N, 3) bytes of pixels known to be the hand."""
        bins, clear = _bins(colors)
        self._counts += np.bincount(bins[clear], minlength=self._counts.size).reshape(self._counts.shape)
        if self._counts.sum() >= _ENOUGH:
            spread = cv2.GaussianBlur(self._counts, (0, 0), 1.0)
            spread += 0.5 * spread.sum(2, keepdims=True)  # the same skin, in a shadow that has not been seen yet
            self._foreign = (spread < _RARE * spread.max()).ravel()
            self._common = (spread > _COMMON * spread.max()).ravel()

    def common(self, colors: Array) -> Array:
        """Which of the (N, 3) `colors` are plainly this skin's."""
        bins, clear = _bins(colors)
        return self._common[bins] & clear

    def foreign(self, colors: Array) -> Array:
        """Which of the (N, 3) `colors`, all thought to be the hand, are something else: a sleeve, or a thing held."""
        if self._foreign is None or not len(colors):
            return np.zeros(len(colors), bool)
        bins, clear = _bins(colors)
        foreign = self._foreign[bins] & clear
        return foreign & (np.count_nonzero(foreign) < (1 - _TRUSTED) * len(foreign))


def _bins(colors: Array) -> tuple[Array, Array]:
    """Each colour's, and whether it has a hue to judge."""
    return _binned(np.ascontiguousarray(colors))


@kernel
def _binned(colors: Array) -> tuple[Array, Array]:
    bins, clear = np.empty(len(colors), np.int64), np.empty(len(colors), np.bool_)
    for m in range(len(colors)):
        green, red = float(colors[m, 1]), float(colors[m, 2])
        total = colors[m, 0] + green + red
        chroma = int(red * _CHROMA_BINS / (total + 1)) * _CHROMA_BINS + int(green * _CHROMA_BINS / (total + 1))
        bins[m], clear[m] = (
            chroma * _BRIGHTNESS_BINS + int(total * _BRIGHTNESS_BINS / 766),
            _DARKEST < total < _BRIGHTEST,
        )
    return bins, clear
