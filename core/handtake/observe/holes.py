"""Filling a hole in the depth where the colour shows that a limb goes on.

A sensor reads nothing of skin that slopes steeply away from it, such as the back of a fist that is seen along its arm.
The arm then seems to end at the wrist.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.footage.clip import Frame
from handtake.numeric.arrays import Array
from handtake.observe.forearm import skin_likeness
from handtake.observe.patch import Patch


@dataclass(frozen=True)
class HoleSettings:
    min_likeness: float = 0.4  # of its colours to the limb's
    min_radius_m: float = 0.014  # the shadow beside an outline is thinner
    min_area_m2: float = 0.0012
    reach_m: float = 0.08  # from the limb's readings
    slope: float = 0.7  # by which it recedes


HOLES = HoleSettings()


def with_holes_filled(frame: Frame, patch: Patch) -> tuple[Frame, Array] | None:
    """And the point in the middle of what was filled. The `patch`'s labels are the limb. None if it has no hole."""
    if frame.color is None or not patch.count:
        return None
    colors = patch.colors(frame)
    limb = (patch.labels > 0) & (patch.depth > 0)
    holes = (patch.depth == 0) & (skin_likeness(colors, colors[limb]) > HOLES.min_likeness)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(HOLES.min_radius_m / patch.pitch) + 1,) * 2)
    holes = cv2.morphologyEx(holes.astype(np.uint8), cv2.MORPH_OPEN, disc, borderValue=0)
    if not (holes.any() and limb.any()):
        return None
    distances, nearest = cv2.distanceTransformWithLabels(
        (~limb).astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    _, pieces = cv2.connectedComponents(holes)
    hole = np.isin(pieces, pieces[(holes > 0) & (distances < 3)]) & (distances * patch.pitch < HOLES.reach_m)
    if hole.sum() * patch.pitch**2 < HOLES.min_area_m2:
        return None
    guessed = patch.depth[limb][nearest - 1] + HOLES.slope * distances * patch.pitch
    guessed = np.where(hole, cv2.blur(guessed, (5, 5)), 0).astype(np.float32)
    rows, columns = patch.where
    depth = frame.depth.copy()
    window = depth[rows.start : rows.stop, columns.start : columns.stop]
    fine = guessed.repeat(rows.step, 0).repeat(rows.step, 1)[: window.shape[0], : window.shape[1]]
    np.copyto(window, fine, where=window == 0)
    return replace(frame, depth=depth, read_color=lambda: frame.color), patch.camera.points(guessed)[hole].mean(0)
