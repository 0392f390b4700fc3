import numpy as np
import pytest

from handtake.footage.clip import Frame
from handtake.observe.holes import with_holes_filled
from handtake.observe.patch import HAND, Patch
from multi_view import CAMERA

SKIN, BLUE = (110, 145, 200), (200, 90, 40)


@pytest.mark.parametrize(("color", "rows", "filled"), [(SKIN, 45, True), (BLUE, 45, False), (SKIN, 6, False)])
def test_only_a_thick_hole_of_the_arms_colour_is_filled(color, rows, filled):
    depth = np.full((240, 320), 0.8, np.float32)
    picture = np.full((240, 320, 3), 90, np.uint8)
    depth[120:, 140:180], picture[120:, 140:180] = 0.5, SKIN
    depth[120 - rows : 120, 140:180], picture[120 - rows : 120, 140:180] = 0, color
    frame = Frame(0, 0.0, CAMERA, depth, picture.view)
    patch = Patch.around(frame, np.array([0, 0, 0.5]), 0.15)
    patch.labels[patch.depth == 0.5] = HAND
    result = with_holes_filled(frame, patch)
    assert (result is not None) == filled
    if result:
        assert 0.5 < result[0].depth[100, 160] < 0.55 and (result[0].depth[depth > 0] == depth[depth > 0]).all()
        assert CAMERA.project(result[1]) == pytest.approx((160, 98), abs=4)
