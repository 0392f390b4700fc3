import numpy as np
import pytest

from edits import Reel
from handtake import HandtakeError
from handtake.footage.clip import Frame
from handtake.observe.level import tilt_and_roll
from handtake.synth.performance import CAMERA
from handtake.take.cleanup import levelling

RAYS = CAMERA.unproject(*np.meshgrid(np.arange(CAMERA.width), np.arange(CAMERA.height)), np.ones((360, 480)))


def filmed(depth):
    return Reel([Frame(0, 0.0, CAMERA, np.where((depth > 0) & (depth < 3), depth, 0).astype(np.float32))])


@pytest.mark.parametrize(
    ("surface", "axis", "tilt", "roll"), [("table", 1, 35, 6), ("table", 1, 90, 0), ("wall", 2, -15, 0)]
)
def test_the_tilt_found_is_the_one_that_levels_the_surface(rng, surface, axis, tilt, roll):
    depth = 0.6 / (RAYS @ levelling(tilt, roll)[axis, :3] + 1e-9) + rng.normal(0, 0.002, RAYS.shape[:2])
    depth[100:250, 150:300] = rng.uniform(0.3, 0.45, (150, 150))
    assert tilt_and_roll(filmed(depth), surface) == pytest.approx((tilt, roll), abs=0.3)


def test_a_sensor_that_looks_down_has_a_positive_tilt():
    assert (levelling(30, 0)[:3, :3] @ (0, 0, 1))[1] == pytest.approx(0.5)


def test_footage_with_nothing_flat_is_refused(rng):
    with pytest.raises(HandtakeError, match="no large flat surface"):
        tilt_and_roll(filmed(rng.uniform(0.3, 2, RAYS.shape[:2])), "table")
