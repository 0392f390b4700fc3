"""Finding hands anywhere in a depth picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from handtake.detect import network
from handtake.detect.crop import UP, Crop, upright_pictures
from handtake.detect.layout import FINDER_BATCH, FINDER_PIXELS, FINDER_REACH
from handtake.footage.clip import Frame
from handtake.numeric.arrays import Array, kernel
from handtake.numeric.logistic import sigmoid

NEAREST, FARTHEST = 0.12, 1.8  # metres
_SPACING = 0.075  # metres between the spots that are tried
_LEAST_AREA = 0.0006  # square metres of surface in a spot's cell
_FLAT = 0.004  # metres: a spot whose surroundings are this near to a plane is a wall or a table
_MOST_SPOTS = 480
_ONE_HAND = 0.09  # metres: places nearer together than this are of one hand
_LIKELY = -0.4  # log odds


@dataclass(frozen=True, eq=False)
class HandProposal:
    centre: Array
    direction: Array  # from the wrist toward the knuckles
    score: float


def find_hands(frame: Frame, known: Sequence[Array] = ()) -> list[HandProposal]:
    """The likeliest first. The hands whose centres are `known` are passed over."""
    spots = _spots(frame.depth, frame.camera.lens)
    for centre in known:
        spots = spots[np.linalg.norm(spots - centre, axis=1) > _ONE_HAND]
    spots, places = spots[np.argsort(spots[:, 2])[:_MOST_SPOTS]], []
    pictures = np.zeros((FINDER_BATCH, 2, FINDER_PIXELS, FINDER_PIXELS), np.float32)
    for start in range(0, len(spots), FINDER_BATCH):
        batch = spots[start : start + FINDER_BATCH]
        upright_pictures(frame.depth, frame.camera, batch, FINDER_REACH, pictures)
        for k, (odds, *found) in enumerate(network.run("finder", pictures)["found"][: len(batch), 0, 0].tolist()):
            if odds > _LIKELY:
                crop = Crop.around(batch[k], UP, FINDER_REACH)
                places.append(
                    HandProposal(crop.decode(np.array(found[:3])), crop.axes[:, :2] @ found[3:], sigmoid(odds))
                )
    kept, taken = [], list(known)
    for place in sorted(places, key=lambda place: -place.score):
        if all(np.linalg.norm(place.centre - centre) > _ONE_HAND for centre in taken):
            kept.append(place)
            taken.append(place.centre)
    return kept


@kernel
def _spots(depth: Array, lens: tuple) -> Array:
    """The mean of the surface in each cell of a grid in space, where there is enough of it and it is not flat."""
    fx, fy, cx, cy = lens
    step, cells = max(1, int(fx / 110)), {0: 0}
    sums = np.zeros((4096, 4))
    for v in range(0, depth.shape[0], step):
        for u in range(0, depth.shape[1], step):
            z = depth[v, u]
            if NEAREST < z < FARTHEST:
                x, y, area = (u - cx) / fx * z, (v - cy) / fy * z, (step * z) ** 2 / (fx * fy)
                key = (int(x / _SPACING + 500) * 1000 + int(y / _SPACING + 500)) * 1000 + int(z / _SPACING)
                if key not in cells:
                    cells[key] = min(len(cells), len(sums) - 1)
                cell = cells[key]
                for k, value in enumerate((x * area, y * area, z * area, area)):
                    sums[cell, k] += value
    spots, count = np.empty((len(sums), 3)), 0
    for cell in range(min(len(cells), len(sums) - 1)):
        if sums[cell, 3] > _LEAST_AREA:
            for k in range(3):
                spots[count, k] = sums[cell, k] / sums[cell, 3]
            count += not _is_flat(depth, lens, spots[count])
    return spots[:count]


@kernel
def _is_flat(depth: Array, lens: tuple, spot: Array) -> bool:
    """On a plane, the inverse depths at two opposite points have the middle's for their mean."""
    fx, fy, cx, cy = lens
    u, v = int(spot[0] / spot[2] * fx + cx), int(spot[1] / spot[2] * fy + cy)
    for metres in (0.02, 0.045, 0.07):
        reach = int(metres * fx / spot[2]) + 1
        if not (reach <= u < depth.shape[1] - reach and reach <= v < depth.shape[0] - reach):
            return False
        for du, dv in ((reach, 0), (0, reach), (reach, reach), (reach, -reach)):
            a, b = depth[v + dv, u + du], depth[v - dv, u - du]
            if min(a, b) == 0 or abs(2 / (1 / a + 1 / b) - depth[v, u]) > _FLAT:
                return False
    return True
