import cv2
import numpy as np
import pytest

from handtake import Camera
from handtake.geometry.lens import Lens

CAMERA = Camera(640, 480, 500.0, 510.0, 322.0, 236.0)


@pytest.fixture
def points(rng):
    return rng.uniform((-0.3, -0.3, 0.5), (0.3, 0.3, 1.0), (1, 200, 3))


@pytest.mark.parametrize("model", ["opencv", "fisheye"])
def test_it_projects_as_opencv_does(points, rng, model):
    k = rng.uniform(-0.05, 0.05, 8 if model == "opencv" else 4)
    matrix = np.array([[500.0, 0, 322], [0, 510, 236], [0, 0, 1]])
    theirs = (cv2 if model == "opencv" else cv2.fisheye).projectPoints(points, np.zeros(3), np.zeros(3), matrix, k)[0]
    assert np.allclose(Lens(CAMERA, tuple(k), model).project(points)[0], theirs.reshape(-1, 2), atol=1e-3)


@pytest.mark.parametrize("model", ["opencv", "realsense", "fisheye"])
def test_it_projects_as_realsense_does(points, model):
    from realsense import rs, sdk_lens

    lens = Lens(CAMERA, (0.15, -0.04, 0.006, -0.005, 0.02)[: 4 if model == "fisheye" else 5], model)
    theirs = [rs.rs2_project_point_to_pixel(sdk_lens(lens), point) for point in points[0].tolist()]
    assert np.allclose(lens.project(points)[0], theirs, atol=1e-3)


def test_what_is_behind_it_or_beyond_its_fold_is_not_seen():
    pixels = Lens(CAMERA, (-0.4,)).project(np.array([[[0.1, 0, -1.0], [1.55, 0, 1.0], [0, 0, 0], [0.5, 0, 1.0]]]))[0]
    assert (pixels[:3] == -1).all() and pixels[3, 0] == pytest.approx(322 + 500 * 0.45)
