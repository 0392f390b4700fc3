"""Finding a board's corners in a picture, be it white on black, seen from behind, or laid out in another way.

OpenCV finds the markers. The rest is done here, where it is the same in every version of OpenCV.
"""

from collections import Counter
from dataclasses import dataclass

import cv2
import numpy as np

from handtake.calibrating.board import Board
from handtake.numeric.arrays import Array

FEWEST = 6  # corners, for a detection to count
_SEARCHED = 1000, 2200  # pixels along a picture's longer side; others are scaled for finding markers
_AGREE = 0.3  # of a square: how far a marker may be from where its neighbour puts it
_AGREEING = 0.7  # of the neighbours that are found, or it is another board with the same markers
_BEYOND, _MOST_BEYOND = 16, 3  # markers after the board's last that are looked for, and the most that may be chance
_SETTLED = 8  # detections, after which the board's colours and layout are known
_WIDEST = 12  # pixels on either side of a corner that place it
_CONTRAST = 0.3  # of the picture's range round a corner, between its dark and its light squares
_UNIT = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])  # a marker's corners


@dataclass(frozen=True, eq=False)
class BoardDetection:
    layout: Board
    numbers: Array  # (N,) rising, of the layout's corners
    pixels: Array  # (N, 2)
    mirrored: bool
    speeds: Array | None = None  # (N, 2) pixels a second


class Finder:
    """It learns what the board is like from the first detections, and then looks only for that."""

    def __init__(self, board: Board) -> None:
        self.layouts: Counter[Board] = Counter(dict.fromkeys(board.layouts(), 0))
        self.inversions: Counter[bool] = Counter({False: 0, True: 0})
        self.most_markers = 0  # in one picture, whether or not they were laid out as the board's are
        known, settings = board.markers(), cv2.aruco.DetectorParameters()
        settings.minMarkerDistanceRate = 0.03  # at the usual rate, a marker is dropped for the square round it
        settings.perspectiveRemovePixelPerCell, settings.perspectiveRemoveIgnoredMarginPerCell = 8, 0.25
        own = cv2.aruco.Dictionary(
            known.bytesList[: len(board.cells) + _BEYOND], known.markerSize, known.maxCorrectionBits
        )
        self._detector, self._mirrored = cv2.aruco.ArucoDetector(own, settings), False

    def find(self, picture: Array) -> BoardDetection | None:
        grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY) if picture.ndim == 3 else picture
        longest = max(grey.shape)
        scale = 2.0 if longest < _SEARCHED[0] else min(_SEARCHED[1] / longest, 1.0)
        how = cv2.INTER_CUBIC if scale > 1 else cv2.INTER_AREA
        searched = grey if scale == 1 else cv2.resize(grey, None, fx=scale, fy=scale, interpolation=how)
        for inverted in _likely(self.inversions):
            for mirrored in (self._mirrored, not self._mirrored):
                quads = (self._markers(255 - searched if inverted else searched, mirrored) + 0.5) / scale - 0.5
                layout = max(_likely(self.layouts), key=lambda layout: _agreeing(layout, quads).sum())
                if not _is_laid_out(layout, quads):
                    continue
                numbers, pixels = _corners(layout, quads, grey)
                if is_spread(layout, numbers):
                    self.layouts[layout] += 1
                    self.inversions[inverted] += 1
                    self._mirrored = mirrored
                    return BoardDetection(layout, numbers, pixels, mirrored)
        return None

    def _markers(self, grey: Array, mirrored: bool) -> Array:
        """(M, 4, 2) pixels, or NaN. Of two with one number, the larger is kept."""
        found, numbers, _ = self._detector.detectMarkers(cv2.flip(grey, 1) if mirrored else grey)
        quads = np.full((len(next(iter(self.layouts)).cells) + _BEYOND, 4, 2), np.nan)
        for k in sorted(range(len(found)), key=lambda k: cv2.contourArea(found[k])):
            quads[np.ravel(numbers)[k]] = np.reshape(found[k], (4, 2))
        if mirrored:
            quads[..., 0] = grey.shape[1] - 1 - quads[..., 0]
        self.most_markers = max(self.most_markers, int(np.isfinite(quads[:, 0, 0]).sum()))
        return quads


def is_spread(layout: Board, numbers: Array) -> bool:
    """Whether these corners fix a pose: there are enough, and at least two are off any row or column."""
    places = layout.corners[numbers].astype(int)
    return len(numbers) >= FEWEST and all(np.bincount(axis).max() <= len(numbers) - 2 for axis in places.T)


def _likely(votes: Counter) -> list:
    (best, count), *rest = votes.most_common()
    return [best] if count >= _SETTLED + 2 * sum(n for _, n in rest) else [best, *(other for other, _ in rest)]


def _is_laid_out(layout: Board, quads: Array) -> bool:
    """Part of another board can look like this one, and would give a wrong scale."""
    found = np.isfinite(quads[:, 0, 0])
    agree = _agreeing(layout, quads).sum() > _AGREEING * found[layout.flanks].all(1).sum()
    return bool(agree and found[len(layout.cells) :].sum() <= _MOST_BEYOND)


def _agreeing(layout: Board, quads: Array) -> Array:
    """For each corner, whether its two markers were found, and lie as they should to each other."""
    axes = np.einsum("mkp,kb->mpb", quads, _UNIT) / layout.fill  # pixels for a square's step along the board
    first, second = layout.flanks.T
    mean, centres = (axes[first] + axes[second]) / 2, quads.mean(1)
    expected = np.einsum("cpb,cb->cp", mean, layout.cells[second] - layout.cells[first])
    side = np.linalg.norm(mean, axis=1).mean(-1)
    alike = np.linalg.norm(axes[first] - axes[second], axis=1).max(-1) < 2 * _AGREE * side
    return alike & (np.linalg.norm(centres[second] - centres[first] - expected, axis=-1) < _AGREE * side)


def _corners(layout: Board, quads: Array, grey: Array) -> tuple[Array, Array]:
    """Each is foretold by the markers near it, which a lens bends little, and then found in the picture."""
    sure = np.unique(layout.flanks[_agreeing(layout, quads)])
    centres, gap = layout.cells[sure] + 0.5, (1 - layout.fill) / 2
    numbers, pixels = [], []
    for number in np.flatnonzero(np.isin(layout.flanks, sure).any(1)):
        corner = layout.corners[number]
        distances = np.linalg.norm(centres - corner, axis=1)
        near = distances <= max(1.6, np.sort(distances)[1])
        flat = (centres[near, None] + _UNIT * layout.fill - corner).reshape(-1, 2)
        plane, _ = cv2.findHomography(flat, quads[sure[near]].reshape(-1, 2))
        if plane is not None and (pixel := _saddle(grey, plane, gap)) is not None:
            numbers.append(number)
            pixels.append(pixel)
    return np.array(numbers, int), np.reshape(pixels, (-1, 2))


def _saddle(grey: Array, plane: Array, gap: float) -> Array | None:
    """The corner that is about at the origin of `plane`, or None if something hides it."""
    guess, *round_it = cv2.perspectiveTransform(np.vstack([[0, 0], _UNIT * 2 * gap])[None], plane)[0]
    steps = np.array(round_it) - guess
    reach = int(np.clip(round(np.abs(steps).max(1).mean()), 2, _WIDEST))
    if not ((guess > reach + 2).all() and (guess < np.array(grey.shape[::-1]) - reach - 3).all()):
        return None
    until = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 40, 0.005
    start = np.array([[guess + 0.1]], np.float32)  # never the answer, since OpenCV gives it back if it finds none
    pixel = cv2.cornerSubPix(grey, start.copy(), (reach, reach), (-1, -1), until).reshape(2).astype(float)
    a, b, c, d = (cv2.getRectSubPix(grey, (1, 1), tuple(pixel + 0.7 * step)).item() for step in steps)
    apart = max(min(a, c) - max(b, d), min(b, d) - max(a, c))
    moved = np.linalg.norm(pixel - start.ravel())
    return pixel if 0 < moved <= reach and apart > _CONTRAST * (max(a, b, c, d) - min(a, b, c, d)) + 2 else None
