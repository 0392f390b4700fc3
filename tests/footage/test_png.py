import cv2
import numpy as np
import pytest

from handtake.footage.png import grey_png


@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (2, 4), (9, 1), (120, 160), (480, 640)])
def test_a_picture_comes_back_as_it_was(shape, kind, rng):
    picture = rng.integers(0, np.iinfo(kind).max, shape, kind) * (rng.random(shape) < 0.3)
    read = cv2.imdecode(np.frombuffer(grey_png(picture), np.uint8), cv2.IMREAD_UNCHANGED)
    assert read.dtype == kind and np.array_equal(read, picture)
