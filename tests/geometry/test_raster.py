import numpy as np

from handtake.geometry.camera import Camera
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import frame_along
from handtake.synth.solids import placed, tiles, unit_solid

CAMERA = Camera(64, 48, 70.0, 60.0, 30.2, 25.1)


def test_a_slanted_plane_has_its_exact_depth_and_no_cracks():
    normal, point = np.array([0.3, 0.2, -1.0]), np.array([0, 0, 0.8])
    plane = placed(tiles(), point, frame_along(normal, np.array([1.0, 0, 0])))
    raster = Raster.empty(CAMERA).draw(*plane)
    v, u = np.indices(raster.depth.shape)
    rays = CAMERA.unproject(u, v, np.ones(u.shape))
    assert np.allclose(raster.depth, point @ normal / (rays @ normal), atol=1e-6)
    assert np.allclose(raster.interpolate(*plane, plane[0]), rays * raster.depth[..., None], atol=1e-5)


def test_the_nearer_surface_wins_in_either_order():
    boxes = [placed(unit_solid("box"), np.array([0, 0, z]), np.eye(3), (0.05,) * 3) for z in (0.5, 0.7)]
    for first, second in (boxes, boxes[::-1]):
        assert np.isclose(Raster.empty(CAMERA).draw(*first).draw(*second).depth[25, 30], 0.45)


def test_what_is_behind_the_camera_is_not_drawn():
    box = placed(unit_solid("box"), np.array([0, 0, -0.5]), np.eye(3), (0.1,) * 3)
    assert (Raster.empty(CAMERA).draw(*box).face == -1).all()
