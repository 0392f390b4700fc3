"""Five prongs in a row along the outline of any region of one colour: what the digits of an open hand make."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from handtake.numeric.arrays import Array, kernel

# Regions are cut at these levels of each of `_channels`.
_LEVELS = ((136, 146, 158, 174, 194), (136, 148, 164, 186), (137, 147, 162), (75, 110, 140, 168, 196, 224, 246))
_REACHES = np.array([9, 13, 18, 26, 37, 52, 74])  # steps along an outline to each side of a tip: about two widths
_SLIM, _THINNEST = 0.68, 0.16  # a prong's least length over its width; its least width over its length
_SHORTEST = 170  # steps in an outline
_SPECKLED = 0.035  # a level that cuts between more than this share of neighbouring pixels cuts only noise
_SAME = 6  # pixels within which two rows on one outline are the same


@dataclass(frozen=True, eq=False)
class Prongs:
    tips: Array  # (5, 2) columns and rows, in the order of the outline
    valleys: Array  # (4, 2) between them
    widths: Array  # (5,)
    region: Array  # a mask
    inside: bool  # whether the prongs are of the mask, or of what it leaves out


def find_prongs(picture: Array) -> Iterator[Prongs]:
    for channel, levels in zip(_channels(picture), _LEVELS, strict=True):
        for level in levels:
            region = cv2.threshold(channel, level, 1, cv2.THRESH_BINARY)[1]
            if np.mean(region[::8, 1:] != region[::8, :-1]) > _SPECKLED:
                continue
            for outline in cv2.findContours(region, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
                if len(outline) >= _SHORTEST:
                    for sense, row in _rows(outline.reshape(-1, 2).astype(np.float64), _REACHES):
                        yield Prongs(row[::2, :2], row[1::2, :2], row[::2, 2], region, sense > 0)


def _channels(picture: Array) -> list[Array]:
    """Red against green and against blue, as ratios; red against both, as a difference; and brightness."""
    smooth = cv2.GaussianBlur(picture, (5, 5), 1.0)
    logs = cv2.LUT(smooth, np.round(np.log1p(np.arange(256) / 20) * 97).astype(np.uint8))
    blue, green, red = cv2.split(logs)
    return [
        cv2.addWeighted(red, 2.0, green, -2.0, 128),
        cv2.addWeighted(red, 1.3, blue, -1.3, 128),
        cv2.transform(smooth, np.array([[-0.4, -0.6, 1, 128]])),
        cv2.addWeighted(red, 0.6, green, 0.4, 0),
    ]


@kernel
def _rows(outline: Array, reaches: Array) -> list[tuple[int, Array]]:
    """Whether each row sticks out (1) or in (-1), and its (9, 3) tips and valleys by turns, with the tips' widths."""
    rows, count = [(0, outline) for _ in range(0)], len(outline)  # so Numba knows the list's type
    for reach in reaches:
        if count < 14 * reach:
            break
        for sense in (1, -1):
            tips = _tips(outline, reach, sense)
            for first in range(len(tips) if len(tips) >= 5 else 0):
                row, fits = np.zeros((9, 3)), True
                for k in range(5):
                    at, width = tips[(first + k) % len(tips)]
                    row[2 * k, 0], row[2 * k, 1], row[2 * k, 2] = outline[at, 0], outline[at, 1], width
                    if k < 4:
                        following = tips[(first + k + 1) % len(tips)][0]
                        fits = 2 * reach < (following - at) % count < 16 * reach
                        if not fits:
                            break
                        row[2 * k + 1, 0], row[2 * k + 1, 1], detour = _valley(outline, at, following)
                        fits = detour < 1.35  # the sides of a finger are smooth
                        if not fits:
                            break
                for _, known in rows if fits else rows[:0]:
                    fits &= np.abs(known - row).max() > _SAME
                if fits and row[::2, 2].max() < 2.6 * row[::2, 2].min():
                    rows.append((sense, row))
    return rows


@kernel
def _tips(outline: Array, reach: int, sense: int) -> list[tuple[int, float]]:
    """The place and width of each stretch in which the outline doubles back."""
    tips, count = [(0, 0.0) for _ in range(0)], len(outline)
    best, at, widest = 0.0, 0, 0.0
    for i in range(0, count + reach, 1 + reach // 12):
        here, before, after = i % count, (i - reach) % count, (i + reach) % count
        ax, ay = outline[before, 0] - outline[here, 0], outline[before, 1] - outline[here, 1]
        bx, by = outline[after, 0] - outline[here, 0], outline[after, 1] - outline[here, 1]
        length, width = np.sqrt((ax + bx) ** 2 + (ay + by) ** 2) / 2, np.sqrt((ax - bx) ** 2 + (ay - by) ** 2)
        if sense * (ax * by - ay * bx) > 0 and length > max(_SLIM * width, 0.6 * reach) and width > _THINNEST * length:
            if length / width > best:
                best, at, widest = length / width, here, width
        elif best > 0 and (here - at) % count > reach // 2:
            if not len(tips) or reach < (at - tips[0][0]) % count < count - reach:  # the outline's end meets its start
                tips.append((at, widest))
            best = 0.0
    return tips


@kernel
def _valley(outline: Array, start: int, stop: int) -> tuple[float, float, float]:
    """The point between two tips that is furthest from both, and how many times longer the outline's way there is."""
    count, best, at, walked, last = len(outline), 1e-9, start, 0.0, start
    for step in range(2, (stop - start) % count, 2):
        i = (start + step) % count
        both = _gap(outline, i, start) + _gap(outline, i, stop)
        walked, last = walked + _gap(outline, i, last), i
        if both > best:
            best, at = both, i
    return outline[at, 0], outline[at, 1], walked / best


@kernel
def _gap(outline: Array, a: int, b: int) -> float:
    return np.sqrt((outline[a, 0] - outline[b, 0]) ** 2 + (outline[a, 1] - outline[b, 1]) ** 2)
