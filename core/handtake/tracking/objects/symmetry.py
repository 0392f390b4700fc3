"""A prop's symmetries: a turn that cannot be seen did not happen."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.geometry.rotation import principal_axes, rotvec_from_matrix, turn_between
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.take.motion import Motion
from handtake.tracking.config.objects import OBJECT_TRACKS

_CUBE = Rotation.create_group("O").as_matrix()


def untwisted(prop: Prop, pose: Pose, last: Pose) -> Pose:
    """Of the poses that look just like `pose`, the one that has turned least since `last`."""
    if prop.is_ball:
        return prop.at(pose.x[POSITION], last.x[ROTATION])
    before = last.transforms[0, :, :3]
    turns = pose.transforms[0, :, :3] @ _symmetries(prop)
    if len(prop.spins):
        axis = before @ prop.spins[0]
        axes = turns @ prop.spins[0]
        return prop.at(pose.x[POSITION], rotvec_from_matrix(_onto(axis, axes[(axes @ axis).argmax()], before)))
    return prop.at(pose.x[POSITION], rotvec_from_matrix(turns[(turns * before).sum((1, 2)).argmax()]))


def without_spin(prop: Prop, motion: Motion) -> Motion:
    """The same for a whole motion, whose pieces may have been followed from different starts."""
    parameters = motion.parameters.copy()
    last = -1
    for row in np.flatnonzero(motion.present).tolist():
        if last >= 0 and np.array_equal(motion.parameters[row], motion.parameters[last]):
            parameters[row] = parameters[last]
        elif last >= 0:
            parameters[row] = untwisted(prop, Pose(prop.body, parameters[row]), Pose(prop.body, parameters[last])).x
        last = row
    return replace(motion, parameters=parameters)


@lru_cache(8)
def own_axes(prop: Prop) -> Array:
    """Its principal axes; or the mesh's own, in that order, if those make as tight a box."""
    points = prop.field.points
    axes = principal_axes(points)
    if np.ptp(points, axis=0).prod() > OBJECT_TRACKS.box_volume_ratio * np.ptp(points @ axes, axis=0).prod():
        return axes
    return _CUBE[(_CUBE * axes).sum((1, 2)).argmax()]


@lru_cache(8)
def other_faces(prop: Prop) -> list[Array]:
    """The quarter turns about its axes that each make it look another way."""
    axes = own_axes(prop)
    turns = [np.eye(3)]
    for turn in axes @ _CUBE @ axes.T:
        if not any(prop.looks_the_same(kept.T @ turn, OBJECT_TRACKS.similar_look_radii) for kept in turns):
            turns.append(turn)
    return turns[1:]


def _onto(axis: Array, wanted: Array, turn: Array) -> Array:
    return turn_between(axis, wanted + 1e-6 * turn[:, 0] + 1e-6 * turn[:, 1]) @ turn


@lru_cache(8)
def _symmetries(prop: Prop) -> Array:
    """(S, 3, 3) turns of the mesh onto itself, among the quarter turns about its axes."""
    turns = own_axes(prop) @ _CUBE @ own_axes(prop).T
    return np.array([np.eye(3), *(turn for turn in turns if prop.looks_the_same(turn, OBJECT_TRACKS.same_look_radii))])
