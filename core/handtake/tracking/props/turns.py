"""A turn that cannot be seen did not happen."""

from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.arrays import Array
from handtake.geometry.rotation import cross, rotvec_from_matrix, turn_between
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.model.prop import Prop

_SAME_LOOK = 0.03  # of the radius


def untwisted(prop: Prop, pose: Pose, last: Pose) -> Pose:
    """Of the poses that look just like `pose`, the one that has turned least since `last`."""
    if len(prop.spins) > 1:
        return prop.at(pose.x[POSITION], last.x[ROTATION])
    before, turns = last.transforms[0, :, :3], pose.transforms[0, :, :3] @ _symmetries(prop)
    if len(prop.spins):
        axis, axes = before @ prop.spins[0], turns @ prop.spins[0]
        return prop.at(pose.x[POSITION], rotvec_from_matrix(_onto(axis, axes[(axes @ axis).argmax()], before)))
    return prop.at(pose.x[POSITION], rotvec_from_matrix(turns[(turns * before).sum((1, 2)).argmax()]))


def _onto(axis: Array, wanted: Array, turn: Array) -> Array:
    return turn_between(axis, wanted + 1e-6 * turn[:, 0] + 1e-6 * turn[:, 1]) @ turn


@lru_cache(8)
def _symmetries(prop: Prop) -> Array:
    """(S, 3, 3) turns of the mesh onto itself, among those of a cube along its own axes and along its moments'."""
    _, across, along = np.linalg.eigh(np.cov(prop.field.points.T))[1].T
    axes, cube = np.column_stack([cross(across, along), across, along]), Rotation.create_group("O").as_matrix()
    exact = [turn for turn in cube if prop.looks_the_same(turn, _SAME_LOOK)]
    tilted = [turn for turn in axes @ cube @ axes.T if prop.looks_the_same(turn, _SAME_LOOK)]
    return np.array(max(exact, tilted, [np.eye(3)], key=len))
