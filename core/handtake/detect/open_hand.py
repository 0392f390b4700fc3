"""Hands with five spread digits in a colour picture, found by their outline. Nothing here is learned.

A flat drawing of the default hand, whose digits can swing, is fitted to each row of prongs from either end.
"""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from handtake.detect.prongs import Prongs, find_prongs
from handtake.footage.clip import Frame
from handtake.geometry.rotation import unit
from handtake.model.anatomy import JOINT_PARENTS, MM, TIPS, digits
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import Keypoints2D

_PIXELS = 640 * 480  # a larger picture is searched at this size
_WEB, _THUMB_WEB, _PAST_TIP = 0.42, (-36 * MM, 66 * MM), 2.5 * MM  # where the outline is on the drawing
_DOUBTS = MM * np.array([12, 5, 5, 5, 6, 9, 4, 4, 4.5])  # how far off people's five tips and four valleys are
_SWINGS = np.radians(
    [(-88, -12), (-38, 12), (-20, 20), (-10, 35), (-2, 60)]
)  # from along the hand, away from the thumb
_ALIKE = 0.1  # of a hand's length: two fits this near are one, and at twice this they still claim the same skin
_STIFFNESS = 9.0  # the error of a drawing squashed flat
_ERROR, _FLATTEST = 4.2, 0.42  # the most, in doubts; the least share of its width or length that a tilted hand keeps
_WIDTHS = (9 * MM, 27 * MM)  # of a finger
_FILLED = 0.9  # the share of the bones that must lie in the region
_COLDEST = -0.12  # logarithms of red over green, and over blue, under which nothing is skin in any usual light
_TOUCHING, _SLIDE, _SLIDE_DOUBT = 35 * MM, 0.9, 12 * MM  # how far a valley may rise, the share allowed, its doubt
_FLANKS = MM * np.array([(64, 50), (54, 22), (46, -6), (-50, -2), (-62, 18)])  # beside the palm, where the region ends
_ITERATIONS = 3
_PRESENCE = 0.8  # of a silhouette with five fingers
_ROUGHNESS = 2.5


class OpenHandDetector:
    """An outline says nothing of a hand's side, or of how far its joints are."""

    reads_color = True
    follows = False

    def detect(self, frame: Frame, known: Sequence[Array], most: int) -> list[Keypoints2D]:
        found = find_open_hands(np.asarray(frame.color))
        return [Keypoints2D(pixels, np.zeros(len(pixels)), _PRESENCE, 0.5, _ROUGHNESS) for pixels in found]

    def refine(self, frame: Frame, side: str, joints: Array, fast: bool) -> Keypoints2D | None:
        return None


def find_open_hands(picture: Array) -> list[Array]:
    """The (21, 2) columns and rows of the joints of each open hand in a BGR picture, the best fitting first."""
    sizes = np.array(picture.shape[1::-1])
    if not sizes.all():
        return []
    shrunk = np.ceil(sizes * min(1.0, np.sqrt(_PIXELS / sizes.prod()))).astype(int)
    small = cv2.resize(picture, shrunk.tolist(), interpolation=cv2.INTER_AREA if shrunk[0] < sizes[0] / 2 else 1)
    fits = [fit for prongs in find_prongs(small) if (fit := _fit(prongs, small))]
    fits.sort(key=lambda fit: fit[0])
    hands = []
    while fits:  # most hands are found at several levels
        best = fits[0][1]
        apart = [
            np.linalg.norm(joints[:, None] - best, axis=-1) / np.linalg.norm(best[12] - best[0]) for _, joints in fits
        ]
        alike = [joints for (_, joints), gaps in zip(fits, apart, strict=True) if gaps.diagonal().mean() < _ALIKE]
        hands.append((np.median(alike, axis=0) + 0.5) * sizes / shrunk - 0.5)
        fits = [fit for fit, gaps in zip(fits, apart, strict=True) if np.median(gaps.min(1)) > 2 * _ALIKE]
    return hands


@cache
def _drawing() -> tuple[Array, Array, Array]:
    """The joints and valleys of the default hand seen flat, and how far along its digit each joint is."""
    joints = np.concatenate([np.zeros((1, 3)), *(digit.joints[-4:] for digit in digits().values())])[:, :2]
    chains = joints[1:].reshape(5, 4, 2)
    webs = chains[1:, 0] + _WEB * (chains[1:, 1] - chains[1:, 0])
    reaches = np.linalg.norm(chains - chains[:, :1], axis=-1)
    return joints, np.vstack([_THUMB_WEB, (webs[1:] + webs[:-1]) / 2]), reaches


def _fit(prongs: Prongs, picture: Array) -> tuple[float, Array] | None:
    """The error and the joints, if these prongs are a hand's."""
    gaps = np.linalg.norm(np.diff(prongs.valleys, axis=0), axis=1)
    way = 1 if gaps[0] > gaps[2] else -1  # the thumb parts from the hand far from where the fingers do
    if gaps[::way][0] < 0.9 * gaps[1]:
        return None
    tips, (rest, webs, reaches) = prongs.tips[::way], _drawing()
    seen, bases = np.vstack([tips, prongs.valleys[::way]]), rest[TIPS - 3]
    lengths, ways = reaches[:, -1:] + _PAST_TIP, unit(rest[TIPS] - bases)
    valleys = webs.copy()
    for _ in range(_ITERATIONS):
        drawn = np.vstack([bases + lengths * ways, valleys])
        linear, shift = _affine(drawn, seen)
        most, least = np.linalg.svd(linear, compute_uv=False)
        if least <= _FLATTEST * most:
            return None
        flat = (seen - shift) @ np.linalg.inv(linear)
        ways = unit(flat[:5] - bases)
        if np.abs(flat[5:] - valleys).max() > _TOUCHING:
            return None
        between = unit(ways[1:-1] + ways[2:])  # two fingers that touch part further up
        slides = _SLIDE * np.clip(((flat[6:] - webs[1:]) * between).sum(1) - _DOUBTS[6:], 0, _TOUCHING)
        valleys[1:] = webs[1:] + slides[:, None] * between
    misses = np.linalg.norm(flat - np.vstack([bases + lengths * ways, valleys]), axis=1) / _DOUBTS
    error, swings = float(np.linalg.norm([*misses, *slides / _SLIDE_DOUBT])), np.arctan2(*ways.T)
    width = np.median(prongs.widths) * np.linalg.norm(np.linalg.solve(linear.T, unit(ways[2] @ linear)[::-1] * (1, -1)))
    if error > _ERROR or (swings != swings.clip(*_SWINGS.T)).any() or not _WIDTHS[0] < width < _WIDTHS[1]:
        return None
    chains = bases[:, None] + (reaches / lengths)[..., None] * (flat[:5] - bases)[:, None]
    joints = np.vstack([rest[0], *chains]) @ linear + shift
    return (error, joints) if _is_flesh(joints, _FLANKS @ linear + shift, prongs, picture) else None


def _affine(drawn: Array, seen: Array) -> tuple[Array, Array]:
    """seen = drawn @ linear + shift, by least squares that hold `linear` near a rotation or a mirroring, scaled."""
    weights = _DOUBTS**-2
    middles = [weights @ points / weights.sum() for points in (drawn, seen)]
    weighted = (drawn - middles[0]).T * weights
    spread, moments = weighted @ (drawn - middles[0]), weighted @ (seen - middles[1])
    left, values, right = np.linalg.svd(moments)
    similar = left @ right * values.sum() / np.trace(spread)
    linear = np.linalg.solve(spread + _STIFFNESS * np.eye(2), moments + _STIFFNESS * similar)
    return linear, middles[1] - middles[0] @ linear


def _is_flesh(joints: Array, flanks: Array, prongs: Prongs, picture: Array) -> bool:
    """Whether the bones lie in the region and most of the `flanks` do not, and it has a colour that skin can have."""
    starts = joints[JOINT_PARENTS]
    spots = np.concatenate([flanks, *(starts + share * (joints - starts) for share in (0.4, 0.65, 0.9))])
    columns, rows = np.round(spots).astype(int).clip(0, np.array(picture.shape[1::-1]) - 1).T
    beside, filled = np.split(prongs.region[rows, columns] == prongs.inside, [len(flanks)])
    blue, green, red = np.log(np.median(picture[rows, columns], axis=0) + 8.0)
    return bool(filled.mean() >= _FILLED and beside.mean() < 0.3 and min(red - green, red - blue) > _COLDEST)
