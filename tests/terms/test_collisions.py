import numpy as np
import pytest

from handtake.solver.levenberg import solve
from handtake.terms.balls import BallCollisions
from handtake.terms.cones import ConeCollisions, cone_field, crossing_faces
from handtake.terms.prior import Prior
from helpers import hand

CROSSED = {
    "through a finger": {"index_spread": -22, "middle_spread": 8},
    "into the palm": {"middle_proximal": 95, "middle_intermediate": 110, "middle_distal": 45},
}


def test_an_open_hand_does_not_collide():
    assert len(crossing_faces(hand())) == 0


def test_the_cone_field_is_the_papers():
    corners = np.tile([[2.0, 0, 0], [-1, 3**0.5, 0], [-1, -(3**0.5), 0]], (4, 1, 1))
    points = np.array([[0, 0, -1.0], [3, 0, -1], [7, 0, -1], [0, 0, 0.6]])  # the cone's radius is 6 at a depth of 1
    assert np.allclose(cone_field(points, corners), (1.5**2, 0.75**2, 0, 0))


@pytest.mark.parametrize("term", [ConeCollisions(0.0016), BallCollisions(0.001)], ids=["cones", "balls"])
@pytest.mark.parametrize("case", CROSSED)
def test_a_finger_is_pushed_out(term, case):
    pose = hand(**CROSSED[case])
    stay = Prior(slice(0, pose.body.size), pose.x[: pose.body.size], np.eye(pose.body.size) / 0.3**2)
    freed = solve([pose], [term, stay], rounds=30)[0]

    def overlap(pose):
        balls = BallCollisions(1.0)
        balls.match([pose])
        pulls = balls.pulls
        gaps = pose.markers[pulls.points] - pose.markers[pulls.anchors] - pulls.targets
        return np.linalg.norm(gaps, axis=1).max(initial=0)

    assert overlap(pose) > 0.004
    assert overlap(freed) < 0.002
