"""A take with the changes that a user has made to its hands' keys."""

from dataclasses import replace

import numpy as np

from handtake.geometry.rotation import align, compose, rotvec_from_matrix
from handtake.model.anatomy import PALM
from handtake.model.body import POSITION, ROTATION
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.take.data import AnyTake
from handtake.terms.landmarks import Landmarks
from handtake.terms.prior import Prior

_SAME, _FOLLOW = 0.0003, 0.0005  # metres: from a joint that has not been moved, and from one that has
_KEEP = 1.0  # radians from the old angles
_ITERATIONS = 30


def corrected(take: AnyTake, side: str, joints: Array) -> AnyTake:
    """The hand is posed on the (F, 21, 3) `joints`, in the rows in which they differ by more than reducing explains."""
    motion, parameters = take.bodies[side], take.bodies[side].parameters.copy()
    misses = np.nan_to_num(np.linalg.norm(joints - motion.joints, axis=-1)).max(1)
    points, sigmas = np.arange(joints.shape[1]), np.full((joints.shape[1], 2), _FOLLOW)
    for row in np.flatnonzero(misses > _SAME + take.settings.get("tolerance", 0.0)):
        x = parameters[row].copy()
        turn, shift = align(motion.joints[row, PALM], joints[row, PALM])
        x[POSITION] = turn @ x[POSITION] + shift
        x[ROTATION] = compose(rotvec_from_matrix(turn), x[ROTATION])
        pose = Pose(motion.body, x)
        terms: list[Term] = [Landmarks(points, joints[row].copy(), sigmas, 1.0, np.inf), Prior.near(pose, _KEEP)]
        parameters[row] = solve([pose], terms, _ITERATIONS, min_gain=0.01)[0].x
    hand = {side: replace(motion, parameters=parameters)}
    return replace(take, bodies=take.bodies | hand, arms=take.arms and take.arms.shifted(take.hands, hand))
