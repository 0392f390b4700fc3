import numpy as np
import pytest

from handtake.model.anatomy import DIGITS, SIDES
from handtake.model.dh import Row, frames_of, rows_of
from handtake.model.hand import default_hand
from handtake.model.natural import random_angles
from handtake.model.pose import Pose


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("digit", DIGITS)
def test_a_digits_table_moves_it_as_the_skeleton_does(side, digit, rng):
    body = default_hand(side)
    body = body.shaped(rng.normal(0, 0.1, len(body.modes)), 1.2)
    rows = rows_of(body, digit)
    x = body.rest()
    for angles in random_angles(body.skeleton, rng, 5):
        x[body.angles] = angles
        tip = frames_of(rows, dict(zip(body.skeleton.angles, angles, strict=True)))[-1, :3, 3]
        assert np.allclose(tip, Pose(body, x).joints[body.joints.index(f"{digit}_tip")], atol=1e-6)


def test_the_textbook_two_link_arm():
    rows = [Row(0, 0, 2.0, 0, "shoulder"), Row(0, 0, 1.0, 0, "elbow")]
    assert np.allclose(frames_of(rows, {"shoulder": np.pi / 2, "elbow": -np.pi / 2})[-1, :3, 3], (1, 2, 0))
