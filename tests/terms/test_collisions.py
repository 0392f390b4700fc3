import numpy as np
import pytest
from scipy.spatial.distance import cdist

from handtake.model.anatomy import JOINTS
from handtake.solver.levenberg import solve
from handtake.terms.cones import ConeCollisions, cone_field, crossing_faces
from handtake.terms.prior import Prior
from handtake.terms.self_collision import SelfCollisions
from helpers import hand

CROSSED = {
    "through a finger": (
        {"index_spread": -16, "middle_spread": 3},
        ["index_intermediate", "index_distal", "index_tip"],
    ),
    "into the palm": (
        {"middle_proximal": 112, "middle_intermediate": 105, "middle_distal": 20},
        ["wrist", "middle_proximal"],
    ),
}


def test_an_open_hand_does_not_collide():
    assert len(crossing_faces(hand())) == 0


def test_a_thumb_tucked_into_the_palm_collides_at_its_first_bone():
    pose = hand(thumb_swing=20, thumb_spread=-50, thumb_roll=60, thumb_proximal=65)
    bones = pose.body.bones[pose.body.skin, 0][pose.body.triangles[crossing_faces(pose), 0]]
    pairs = {frozenset(pose.body.skeleton.bones[bone] for bone in pair) for pair in bones}
    assert {"thumb_proximal", "middle_metacarpal"} in pairs


def test_the_cone_field_is_the_papers():
    corners = np.tile([[2.0, 0, 0], [-1, 3**0.5, 0], [-1, -(3**0.5), 0]], (4, 1, 1))
    points = np.array([[0, 0, -1.0], [3, 0, -1], [7, 0, -1], [0, 0, 0.6]])  # the cone's radius is 6 at a depth of 1
    assert np.allclose(cone_field(points, corners), (1.5**2, 0.75**2, 0, 0))


def gap(pose, digit, others):
    """Metres from the bones of a digit's last two segments to the bones of the other chains."""

    def along(chain):
        joints = pose.joints[[JOINTS.index(name) for name in chain]]
        return np.linspace(joints[:-1], joints[1:], 12).reshape(-1, 3)

    own = along([f"{digit}_{part}" for part in ("intermediate", "distal", "tip")])
    return cdist(own, along(others)).min()


@pytest.mark.parametrize("case", CROSSED)
def test_cones_push_a_finger_out(case):
    angles, obstacle = CROSSED[case]
    pose = freed = hand(**angles)
    for _ in range(30):
        freed = solve([freed], [ConeCollisions(0.0016)], iterations=1, damping=3)[0]
    assert len(crossing_faces(freed)) < len(crossing_faces(pose)) / 2
    assert gap(pose, "middle", obstacle) < 0.01 and gap(freed, "middle", obstacle) > 0.0125


@pytest.mark.parametrize("iterations", [10, 11])
@pytest.mark.parametrize("case", CROSSED)
def test_balls_push_a_finger_out_and_keep_it_out(case, iterations):
    angles, obstacle = CROSSED[case]
    pose = hand(**angles)
    stay = Prior(pose.body.angles, pose.angles, np.eye(len(pose.angles)) / 0.3**2)
    freed = solve([pose], [SelfCollisions(0.001), stay], iterations)[0]
    assert gap(pose, "middle", obstacle) < 0.01 and gap(freed, "middle", obstacle) > 0.0125
