import numpy as np
import pytest

from handtake.geometry.rotation import unit
from handtake.model.anatomy import DIGITS
from handtake.model.dh import DHChain, product_of_exponentials
from handtake.model.hand import default_hand
from handtake.model.natural import random_angles
from handtake.model.pose import Pose


@pytest.mark.parametrize("digit", DIGITS)
def test_a_digits_table_moves_it_as_the_skeleton_does(digit, rng):
    body = default_hand("right")
    skeleton, x = body.skeleton, body.rest()
    bone = skeleton.bones.index(f"{digit}_distal")
    chain = DHChain.from_twists(skeleton.twists(f"{digit}_distal"), Pose(body, body.rest()).world_from_bone[bone])
    hinges = skeleton.chains[bone][skeleton.chains[bone] >= 0]
    for angles in random_angles(skeleton, rng, 5):
        x[body.angles] = angles
        turns = angles[skeleton.hinge_angles[hinges]] * skeleton.hinge_gains[hinges]
        assert np.allclose(chain.end(turns), Pose(body, x).world_from_bone[bone], atol=1e-7)


def test_twists_survive_a_table_with_parallel_crossing_and_repeated_axes(rng):
    for _ in range(30):
        directions = unit(rng.standard_normal((3, 3)))[rng.integers(3, size=6)] * rng.choice([-1, 1], (6, 1))
        points = rng.standard_normal((3, 3))[rng.integers(3, size=6)]
        twists, angles = np.hstack([np.cross(points, directions), directions]), rng.standard_normal(6)
        chain = DHChain.from_twists(twists, np.eye(4))
        back, rest = chain.to_twists()
        assert np.allclose(back, twists) and np.allclose(rest, np.eye(4))
        assert np.allclose(chain.end(angles), product_of_exponentials(twists, np.eye(4), angles))


def test_the_textbook_two_link_arm():
    arm = DHChain(np.array([[0, 0, 2.0, 0], [0, 0, 1.0, 0]]), np.eye(4), np.eye(4))
    assert np.allclose(arm.end(np.radians([90, -90]))[:3, 3], (1, 2, 0))
