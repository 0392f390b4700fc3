"""The scale of one video, where no length was given.

Edges and a fitted shape change how large a hand looks, by a percent that depends on how sharp the video is. So the
hands keep the mean distance that the keypoints gave an average hand, and their length gives way.
"""

from dataclasses import replace

import numpy as np

from handtake.model.body import POSITION
from handtake.model.hand import hand_length
from handtake.numeric.arrays import Array
from handtake.tracking.offline.shape import with_length
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.state import Lattice


def restore_scale(state: OfflineState) -> None:
    """About the camera, so that nothing moves in the picture."""
    changes = np.array([_log_distances(state.first[s]) - _log_distances(path) for s, path in state.lattices.items()])
    performers = state.fitter.performers
    if any(each.length_is_known for each in performers.values()) or not np.isfinite(changes).any():
        return
    change = float(np.nanmedian(changes) + np.nanmean(changes)) / 2  # the median alone hops between two poses' biases
    for side, path in state.lattices.items():
        model = performers[side].model
        performers[side].model = with_length(model, hand_length(model) * np.exp(change))
        for row in (row for row in range(len(path)) if path[row]):
            x = path[row][0].x.copy()
            x[POSITION] *= np.exp(change)
            x[model.body.size] += change
            path[row] = [replace(path[row][0], x=x, joints=path[row][0].joints * np.exp(change))]


def _log_distances(lattice: Lattice) -> Array:
    return np.log(np.array([np.linalg.norm(row[0].joints.mean(0)) if row else np.nan for row in lattice]))
