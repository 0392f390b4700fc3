import numpy as np
from scipy.spatial.transform import Rotation

from handtake import Camera, open_clip
from handtake.footage.registration import Registration
from handtake.geometry.lens import Lens, rays_of
from handtake.geometry.rigid import rigid

DEPTH = Camera(160, 120, 110.0, 110.0, 81.0, 58.0)
COLOR = Lens(Camera(320, 240, 300.0, 301.0, 158.0, 122.0), (0.12, -0.05, 0.002, 0.001, 0.0), "realsense")
COLOR_FROM_DEPTH = rigid(Rotation.from_rotvec((0.03, -0.02, 0.05)).as_matrix(), np.array([0.04, 0.003, -0.002]))


def square_before_a_wall():
    depth = np.full((120, 160), 1.2, np.float32)
    depth[40:80, 60:100] = 0.4
    v, u = np.indices((240, 320))
    return depth, np.dstack([u * 255 // 319, v, np.full_like(u, 200)]).astype(np.uint8)


def test_colour_lands_where_the_sdk_says(tmp_path):
    from realsense import SoftwareCamera, rs, sdk_lens

    depth, color = square_before_a_wall()
    camera = SoftwareCamera(DEPTH, 0.001, COLOR, COLOR_FROM_DEPTH)
    frame = open_clip(camera.write_db3(tmp_path / "a.db3", [(0.0, depth, color)])).frame(0)
    between = camera.profiles["depth"].get_extrinsics_to(camera.profiles["color"])
    for u, v in ((70, 50), (95, 75), (45, 30), (120, 85)):
        point = rs.rs2_deproject_pixel_to_point(sdk_lens(Lens(DEPTH)), [u, v], float(depth[v, u]))
        x, y = rs.rs2_project_point_to_pixel(sdk_lens(COLOR), rs.rs2_transform_point_to_point(between, point))
        assert np.allclose(frame.color[v, u], (x * 255 / 319, y, 200), atol=1.1)


def test_what_the_colour_camera_cannot_see_is_black():
    depth, color = square_before_a_wall()
    seen = Registration(Lens(DEPTH), 1.0, COLOR, COLOR_FROM_DEPTH).color(color, depth).any(-1)
    assert not seen[50:70, 101:106].any() and seen[50:70, 110:120].all() and seen[40:80, 60:100].all()
    assert not seen[:, :10].any()


def test_a_distorted_picture_is_straightened():
    lens, rays = Lens(DEPTH, (-0.3, 0.08)), rays_of(DEPTH)
    straight = rays[..., :2].copy()
    for _ in range(30):  # the ray that each distorted pixel saw
        r2 = (straight**2).sum(-1, keepdims=True)
        straight = rays[..., :2] / (1 - 0.3 * r2 + 0.08 * r2**2)
    slope = (1 / (1 + 0.5 * straight[..., 0])).astype(np.float32)
    assert np.abs(slope - 1 / (1 + 0.5 * rays[..., 0])).max() > 0.1
    assert np.abs(Registration(lens, 1.0).depth(slope) - 1 / (1 + 0.5 * rays[..., 0])).max() < 0.015
