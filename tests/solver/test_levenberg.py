import numpy as np

from handtake.solver.levenberg import solve
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.tracking.modalities.starts import with_size
from helpers import hand, mean_mm


def toward(joints, loss_scale=np.inf):
    return Landmarks(np.arange(21), joints, np.full((21, 2), 0.002), 1.0, loss_scale)


def test_it_reaches_a_far_pose_and_size():
    goal, start = hand("pinch", size=1.2, place=(0.1, 0, 0.6)), hand()
    found = solve([start], [toward(goal.joints)], iterations=30, free=with_size(start.body))[0]
    assert mean_mm(found.joints, goal.joints) < 0.01 and abs(found.size - 1.2) < 1e-3


def test_size_and_shape_are_frozen_by_default():
    found = solve([hand()], [toward(hand(size=1.2).joints)], iterations=5)[0]
    assert not found.x[found.body.size :].any()


def test_a_robust_weight_ignores_an_outlier():
    goal = hand("relaxed")
    targets = goal.joints + np.eye(21)[9, :, None] * 0.15
    robust, plain = (solve([hand()], [toward(targets, loss_scale)], iterations=40)[0] for loss_scale in (2.0, np.inf))
    assert mean_mm(robust.joints, goal.joints) < 0.3 < 3 < mean_mm(plain.joints, goal.joints)


def test_limits_hold_a_finger_that_is_pulled_backward():
    found = solve([hand()], [toward(hand(index_intermediate=-60).joints), Limits(0.005)], iterations=40)[0]
    assert (found.angles > found.body.skeleton.limits[:, 0] - np.radians(1)).all()
