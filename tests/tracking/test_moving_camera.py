"""A camera that moves around a hand that does not."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import handtake
from handtake.geometry.rigid import rigid
from handtake.model.pose import Pose
from handtake.synth import performance
from handtake.take.motion import Motion
from helpers import hand, mean_mm
from recordings import ARKIT, write_r3d


@pytest.fixture(scope="module")
def filmed(tmp_path_factory):
    """The take, and the hand's joints in ARKit's world. The phone looks down by 20 degrees, and frames are dropped."""
    pose, share = hand(), np.linspace(0, 1, 24)[:, None]
    first_from_camera = rigid(Rotation.from_rotvec(share * (0, -0.3, 0.1)).as_matrix(), share * (0.16, 0.02, 0))
    world_from_first = (
        rigid(Rotation.from_euler("YX", (50, -20), degrees=True).as_matrix(), np.array([1.0, 2, 3])) @ ARKIT
    )
    still = Motion(pose.body, np.tile(pose.x, (24, 1)), np.ones(24)).moved(np.linalg.inv(first_from_camera))
    frames = [(f.time, f.depth, f.color) for f in performance.filmed([Pose(pose.body, x) for x in still.parameters])]
    path, times = tmp_path_factory.mktemp("phone") / "a.r3d", [(k + 3 * (k > 9)) / 30 for k in range(24)]
    write_r3d(path, frames, performance.CAMERA, world_from_first @ first_from_camera, frameTimestamps=times)
    return handtake.track(path), pose.joints @ world_from_first[:3, :3].T + world_from_first[:3, 3]


def test_the_hand_is_still_in_the_world(filmed, tmp_path):
    take, truth = filmed
    take.save(tmp_path / "a.take")
    stored = handtake.Take.load(tmp_path / "a.take")
    versions = [stored, stored.resampled(24), stored.cleaned(frames=slice(5, 20), smooth=0.3)]
    versions += [handtake.mend(stored, "right", {12: truth}), handtake.track(take.source, live=True)]
    for version in versions:
        assert mean_mm(version.bodies["right"].joints[5:], truth) < 8 and len(version.camera_path) == len(
            version.frames
        )


def test_it_is_staged_upright_with_a_camera_that_moves(filmed, tmp_path):
    from in_blender import UPRIGHT, bone_heads, bpy, go_to

    take, _ = filmed
    take.save(tmp_path / "a.blend")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    camera, motion = bpy.context.scene.camera, take.bodies["right"]
    go_to(0)
    assert np.degrees(camera.rotation_euler) == pytest.approx((70, 0, 0), abs=0.01) and camera.location.length < 1e-6
    for row in (0, 15, 23):
        go_to(take.times[row])
        seen = (bone_heads("right", motion.joint_names) @ UPRIGHT.T - camera.location) @ np.array(camera.matrix_world)[
            :3, :3
        ]
        assert mean_mm(seen * (1, -1, -1), motion.moved(np.linalg.inv(take.cameras)).joints[row]) < 0.1


def test_the_video_keeps_uneven_times(filmed, tmp_path):
    filmed[0].save(tmp_path / "a.mp4")
    assert np.allclose(handtake.open_clip(tmp_path / "a.mp4", lens=[500]).times, filmed[0].times, atol=2e-3)
