import numpy as np
import pytest

from handtake.solver.levenberg import solve
from handtake.terms.balls import BallCollisions
from handtake.terms.cones import ConeCollisions, cone_field, crossing_faces
from handtake.terms.prior import Prior
from helpers import hand

CROSSED = {
    "through a finger": {"index_spread": -16, "middle_spread": 3},
    "into the palm": {"middle_proximal": 112, "middle_intermediate": 105, "middle_distal": 20},
}


def test_an_open_hand_does_not_collide():
    assert len(crossing_faces(hand())) == 0


def test_the_cone_field_is_the_papers():
    corners = np.tile([[2.0, 0, 0], [-1, 3**0.5, 0], [-1, -(3**0.5), 0]], (4, 1, 1))
    points = np.array([[0, 0, -1.0], [3, 0, -1], [7, 0, -1], [0, 0, 0.6]])  # the cone's radius is 6 at a depth of 1
    assert np.allclose(cone_field(points, corners), (1.5**2, 0.75**2, 0, 0))


def freed(pose, term):
    stay = Prior(pose.body.angles, pose.angles, np.eye(len(pose.angles)) / 0.3**2)
    return solve([pose], [term, stay], rounds=30)[0]


def deepest(pose):
    """How far the skin reaches into other skin, in metres."""
    term = ConeCollisions(1.0)
    term.match([pose])
    points, pulls = np.vstack([pose.markers, pose.vertices]), term.pulls
    return np.linalg.norm(points[pulls.points] - points[pulls.anchors] - pulls.targets, axis=1).max(initial=0)


@pytest.mark.parametrize("case", CROSSED)
def test_cones_push_a_finger_out(case):
    pose = hand(**CROSSED[case])
    assert deepest(pose) > 0.001 and deepest(freed(pose, ConeCollisions(0.0016))) < 0.0005


@pytest.mark.parametrize("case", CROSSED)
def test_balls_push_a_finger_out(case):
    pose = hand(**CROSSED[case])
    assert len(crossing_faces(freed(pose, BallCollisions(0.001)))) < len(crossing_faces(pose))
