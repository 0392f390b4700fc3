"""A prop's colours against those around it, learned from the footage (Sridhar 2016 sets a range of HSV by hand)."""

from dataclasses import dataclass

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.lazy import lazy

_CHROMA_BINS, _BRIGHTNESS_BINS = 28, 4
_DARK = 25  # added to the brightness, so that noise in a dark pixel is not taken for a strong colour
_BLACK = 6
_OTHER_LIGHT = 0.03  # the share of each colour that is expected at every other brightness
_UNSEEN = 1e-4  # added to both shares, so that a colour that is new to both says nothing
MOST_ODDS = 3.5
_KEPT, _KEPT_AROUND = 0.95, 0.7  # a frame: a prop's colours change with the light, and its surroundings as it moves


@dataclass(frozen=True, eq=False)
class Palette:
    """Histograms over hue, saturation and brightness: of the prop, of the rest, and of the hands beside it."""

    own: Array
    around: Array
    skin: Array

    @classmethod
    def of(cls, own: Array, around: Array, skin: Array) -> "Palette":
        """From (N, 3) bytes of each."""
        return cls(_histogram(own), _histogram(around), _histogram(skin))

    def updated(self, own: Array, around: Array, skin: Array) -> "Palette":
        def blended(old: Array, colors: Array, kept: float) -> Array:
            return kept * old + (1 - kept) * _histogram(colors) if len(colors) else old

        others = blended(self.around, around, _KEPT_AROUND), blended(self.skin, skin, _KEPT_AROUND)
        return Palette(blended(self.own, own, _KEPT), *others)

    def odds(self, colors: Array, by_hand: Array | bool) -> Array:
        """The log odds that each colour is the prop's. Those that are `by_hand` may be skin. Black is no picture."""
        return self._odds[np.asarray(by_hand, int), _bins(colors)] * (colors.max(-1) > _BLACK)

    def overlap(self, other: "Palette") -> float:
        """From 0 to 1: how alike two props' colours are, whatever the light (Bhattacharyya)."""
        ours, theirs = (own.sum(2) / max(own.sum(), _UNSEEN) for own in (self.own, other.own))
        return float(np.sqrt(ours * theirs).sum())

    @lazy
    def _odds(self) -> Array:
        others = np.array([self.around, np.maximum(self.around, self.skin)]) + _UNSEEN
        return np.log((self.own + _UNSEEN) / others).clip(-MOST_ODDS, MOST_ODDS).reshape(2, -1)


def chroma(colors: Array) -> Array:
    """(..., 3): hue and saturation as a point in a disc of radius 1, and brightness from 0 to 1."""
    blue, green, red = np.moveaxis(colors.astype(np.float32), -1, 0)
    most = np.maximum(np.maximum(blue, green), red)
    across, up = (red - (green + blue) / 2) / (most + _DARK), 0.866 * (green - blue) / (most + _DARK)
    return np.stack([across, up, most / 256], axis=-1)


def _bins(colors: Array) -> Array:
    across, up, brightness = np.moveaxis(chroma(colors), -1, 0)
    row, column = (((axis + 1) * (_CHROMA_BINS / 2)).astype(np.int32) for axis in (across, up))
    return (row * _CHROMA_BINS + column) * _BRIGHTNESS_BINS + (brightness * _BRIGHTNESS_BINS).astype(np.int32)


def _histogram(colors: Array) -> Array:
    counts = np.bincount(_bins(colors[colors.max(-1) > _BLACK]), minlength=_CHROMA_BINS**2 * _BRIGHTNESS_BINS)
    spread = cv2.GaussianBlur(counts.reshape(_CHROMA_BINS, _CHROMA_BINS, -1).astype(np.float32), (0, 0), 0.7)
    return (spread + _OTHER_LIGHT * spread.sum(2, keepdims=True)) / max(counts.sum(), 1)
