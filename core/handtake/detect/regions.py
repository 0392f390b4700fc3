"""Regions of one colour in a picture, any of which could be a thing."""

from dataclasses import dataclass

import cv2
import numpy as np

from handtake.numeric.arrays import Array
from handtake.observe.palette import chroma

_WIDTH = 320  # pixels, at which a picture is searched
_HUES, _HUE_WIDTH, _SATURATIONS = 12, 0.9, (0.18, 0.45)  # sectors; the cosine to a sector's middle; thresholds
_BRIGHTNESSES = (0.15, 0.3, 0.55, 0.75)
_FEWEST, _SOLID, _SAME = 20, 0.6, 0.75  # pixels; the share of its hull that it fills; the overlap of two that are one
_CONTRAST = 0.15


@dataclass(frozen=True, eq=False)
class Region:
    centre: Array  # pixels
    area: float  # square pixels, of its hull
    hull: Array  # (N, 2)
    colors: Array  # (M, 3) bytes
    contrast: float  # with what is around it, in chroma and brightness


def regions_of(picture: Array, without: Array | None = None) -> list[Region]:
    """Compact ones that stand out, the plainest first. `without` marks pixels to leave out."""
    scale = max(max(picture.shape[:2]) / _WIDTH, 1.0)
    size = round(picture.shape[1] / scale), round(picture.shape[0] / scale)
    small = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    colors, free = chroma(small), True if without is None else cv2.resize(without.astype(np.uint8), size) == 0
    tint, bright = colors[..., 0] + 1j * colors[..., 1], colors[..., 2]
    masks = [
        (np.abs(tint) > least) & ((tint * np.exp(-2j * np.pi * hue / _HUES)).real > _HUE_WIDTH * np.abs(tint))
        for least in _SATURATIONS
        for hue in range(_HUES)
    ]
    masks += [bright < level if level < 0.5 else bright > level for level in _BRIGHTNESSES]
    found = [region for mask in masks for region in _regions((mask & free).astype(np.uint8), small, colors, scale)]
    kept: list[Region] = []
    for region in sorted(found, key=lambda region: -region.contrast):
        if not any(_same(region, other) for other in kept):
            kept.append(region)
    return kept


def _regions(mask: Array, small: Array, colors: Array, scale: float) -> list[Region]:
    found = []
    for contour in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        hull = cv2.convexHull(contour)
        if not _FEWEST < (area := cv2.contourArea(hull)) < min(mask.size / 4, cv2.contourArea(contour) / _SOLID):
            continue
        left, top, width, height = cv2.boundingRect(hull)
        box = np.s_[max(top - 4, 0) : top + height + 4, max(left - 4, 0) : left + width + 4]
        own = cv2.drawContours(np.zeros_like(mask[box]), [contour], 0, 1, -1, offset=(-box[1].start, -box[0].start))
        ring, inside = cv2.dilate(own, np.ones((7, 7))) > cv2.dilate(own, np.ones((3, 3))), own & mask[box] > 0
        apart = np.linalg.norm(colors[box][ring] - colors[box][inside].mean(0), axis=1)
        if len(apart) and (contrast := float(np.percentile(apart, 35))) > _CONTRAST:
            moments, corners = cv2.moments(hull), (hull[:, 0] + 0.5) * scale - 0.5
            centre = (np.array([moments["m10"], moments["m01"]]) / moments["m00"] + 0.5) * scale - 0.5
            area += cv2.arcLength(hull, True) / 2  # the outline runs through its pixels' centres
            found.append(Region(centre, area * scale**2, corners.astype(np.float32), small[box][inside], contrast))
    return found


def _same(first: Region, second: Region) -> bool:
    alike = min(first.area, second.area) > _SAME * max(first.area, second.area)
    return alike and np.linalg.norm(first.centre - second.centre) < (1 - _SAME) * np.sqrt(first.area)
