"""Takes of several cameras, and of colour alone."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from handtake import open_clip
from helpers import made_up_take, needs_shared
from in_blender import UPRIGHT, bone_heads, bpy, go_to, imported
from reference import FOOTAGE

FRAMES, WALL = 4, 0.9
CAMERAS = {  # size; fx, fy, cx and cy; rotation; translation in millimetres
    "front": ((160, 120), (150, 150, 70, 66), (0.3, 0.2, -0.1), (40, -30, 500)),
    "côté 2": ((90, 160), (170, 160, 50, 71), (0.1, -0.9, 1.5), (-20, 10, 600)),
    "top": ((200, 100), (120, 120, 104, 45), (1.3, 0.2, 0.1), (10, 60, 1500)),
}


def grey(view, frame):
    return 30 + 70 * view + 15 * frame


@pytest.fixture
def filmed(tmp_path):
    """A made-up take of footage whose pictures say their camera and their frame. Only the last camera has depth."""
    folder, text = tmp_path / "clip", ""
    for view, (name, ((width, height), (fx, fy, cx, cy), turn, shift)) in enumerate(CAMERAS.items()):
        place = folder / name
        text += f"[cam_{view}]\nname = '{name}'\nsize = [{width}, {height}]\ndistortions = [0, 0, 0, 0, 0]\n"
        text += f"matrix = [[{fx}, 0, {cx}], [0, {fy}, {cy}], [0, 0, 1]]\n"
        text += f"rotation = {list(turn)}\ntranslation = {list(shift)}\n"
        for frame in range(FRAMES):
            pictures = {"color": np.full((height, width, 3), grey(view, frame), np.uint8)}
            pictures |= {"depth": np.full((height, width), 1000 * WALL, np.uint16)} if name == "top" else {}
            for kind, picture in pictures.items():
                (place / kind).mkdir(parents=True, exist_ok=True)
                (place / kind / f"{frame}.png").write_bytes(cv2.imencode(".png", picture)[1].tobytes())
    (folder / "calibration.toml").write_text(text, "utf-8")
    clip, take = open_clip(folder, fps=30, depth_unit=0.001, sync="frames"), made_up_take(frames=FRAMES)
    placed = {name: getattr(clip, name) for name in ("camera", "viewpoints", "world_from_camera", "upright_from_world")}
    bodies = {"right": take.bodies["right"].moved(clip.world_from_camera)}
    return replace(take, bodies=bodies, source=str(folder), settings=take.settings | clip.options, **placed)


def worst_pixel_error(take, cameras, start):
    """Between the baked bones through Blender's cameras, and the take's joints through its own."""
    from bpy_extras.object_utils import world_to_camera_view
    from mathutils import Vector

    scene, motion, errors = bpy.context.scene, take.bodies["right"], []
    go_to(take.times[2], start)
    for viewpoint, camera in zip(take.viewpoints, cameras, strict=True):
        lens, render, move = viewpoint.camera, scene.render, np.linalg.inv(viewpoint.world_from_camera)
        render.resolution_x, render.resolution_y = lens.width, lens.height
        render.pixel_aspect_x, render.pixel_aspect_y = 1, lens.fx / lens.fy
        bones = bone_heads("right", motion.joint_names) @ UPRIGHT.T
        seen = np.array([world_to_camera_view(scene, camera, Vector(bone)) for bone in bones])
        pixels = seen[:, :2] * (lens.width, -lens.height) + (-0.5, lens.height - 0.5)
        errors.append(np.abs(pixels - lens.project(motion.joints[2] @ move[:3, :3].T + move[:3, 3])).max())
        assert (camera.data.clip_start < seen[:, 2]).all() and (seen[:, 2] < camera.data.clip_end).all()
    return max(errors)


def shown_grey(sensor):
    backdrop = sensor.camera.data.background_images[0]
    path = Path(backdrop.image.filepath).with_name(f"{backdrop.image_user.frame_offset + 1:07}.jpg")
    return cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR).mean()


def test_each_camera_sees_what_it_filmed_through_levelling_and_goes_with_the_take(scene, tmp_path, filmed):
    scene.unit_settings.scale_length, scene.cursor.location = 0.01, (30, -20, 10)
    stored = imported(filmed, tmp_path)
    cameras = [sensor.camera for sensor in stored.sensors]
    assert [camera.name for camera in cameras] == ["prise é front", "prise é côté 2", "prise é top"]
    assert worst_pixel_error(filmed, cameras, start=1) < 0.02
    before = cameras[2].matrix_world.copy()
    stored.collection.objects.unlink(cameras[1])  # as deleting it does
    stored.tilt, stored.roll = 0.5, -0.2
    bpy.ops.handtake.clean()
    assert worst_pixel_error(filmed, cameras, start=1) < 0.02 and cameras[1].name in scene.objects
    assert (cameras[2].matrix_world.translation - before.translation).length > 10
    bpy.ops.handtake.remove_take()
    assert not (bpy.data.objects or bpy.data.cameras or bpy.data.collections or bpy.data.meshes)
    assert not [image for image in bpy.data.images if "footage" in image.name]


def test_a_blend_has_every_camera_by_its_name(tmp_path, filmed):
    filmed.cleaned(tilt=20).save(tmp_path / "out.blend")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"), use_scripts=False)
    cameras = [bpy.data.objects[viewpoint.name] for viewpoint in filmed.viewpoints]
    assert bpy.context.scene.camera == cameras[0] and worst_pixel_error(filmed, cameras, start=0) < 0.02


def test_each_camera_shows_its_own_footage_and_only_depth_makes_a_cloud(scene, tmp_path, filmed):
    stored = imported(filmed, tmp_path)
    stored.show_cloud = True
    for frame in (3, 1):
        go_to(filmed.times[frame], start=1)
        assert [shown_grey(sensor) for sensor in stored.sensors] == pytest.approx(
            [grey(k, frame) for k in range(3)], 0.03
        )
    front, side, top = stored.sensors
    points = [top.camera.matrix_world.inverted() @ top.cloud.matrix_world @ v.co for v in top.cloud.data.vertices]
    assert not (front.cloud or side.cloud) and len(points) == 5000 and np.allclose(np.array(points)[:, 2], -WALL)
    bpy.ops.handtake.level(surface="wall")  # which only the last camera sees, square on
    _, y, z = filmed.viewpoints[0].world_from_camera[:3, :3].T @ -filmed.viewpoints[2].world_from_camera[:3, 2]
    assert np.tan(stored.tilt) == pytest.approx(-y / z, abs=0.01)
    with pytest.raises(RuntimeError, match=r"no camera called 'back'\. Choose from front, côté 2, top"):
        bpy.ops.handtake.look(camera="back")


def test_a_camera_that_has_left_the_folder_is_black_and_the_rest_keep_their_footage(scene, tmp_path, filmed):
    from handtake_blender.ui.running import state

    shutil.rmtree(tmp_path / "clip" / "côté 2")
    stored = imported(filmed, tmp_path)
    assert [shown_grey(sensor) for sensor in stored.sensors] == pytest.approx([grey(0, 0), 0, grey(2, 0)], abs=2)
    assert "has no footage of côté 2" in state.message


def test_the_panels_footage_options_and_last_calibration_reach_the_core(scene, tmp_path, filmed):
    given = scene.handtake
    bpy.ops.handtake.use_footage(filepath=str(tmp_path / "clip" / "calibration.toml"))
    given.sync, given.offsets, given.fps, given.depth_unit = "offsets", "0; 1", 30, 1
    with pytest.raises(RuntimeError, match="offsets cannot be '0; 1'"):
        bpy.ops.handtake.track()
    given.offsets, given.last_calibration = "0, 0.5", str(shutil.move(tmp_path / "clip" / "calibration.toml", tmp_path))
    with pytest.raises(RuntimeError, match=r"sync cannot be \[0\.0, 0\.5\].*front, côté 2, top"):
        bpy.ops.handtake.track()


@needs_shared
def test_track_takes_real_cameras_without_their_depth_and_reports_the_unit(scene, landmarks):
    from handtake_blender.ui.running import state

    given = scene.handtake
    given.footage, given.use_range, given.first, given.last = str(FOOTAGE / "blocks"), True, 30, 31
    given.use_depth, given.sync, given.live = False, "frames", True
    assert bpy.ops.handtake.track() == {"FINISHED"} and given.take.has_preview
    assert [(sensor.label, sensor.cloud) for sensor in given.take.sensors] == [(f"cam{k}", None) for k in range(4)]
    assert "millimetres" in state.message
    with pytest.raises(RuntimeError, match=r"blocks gave the take no depth.*Tilt and Roll"):
        bpy.ops.handtake.level()


def test_a_script_that_leaves_the_add_on_registered_ends():
    script = "import bpy, handtake_blender; handtake_blender.register()"
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 0


def test_a_flood_of_warnings_buries_no_other():
    from handtake_blender.ui.running import digest

    said = digest([*(f"Skipped frame {k}." for k in range(40)), "The distance is an estimate."])
    assert said[0].startswith("Skipped frame 0. (39 more") and said[1:] == ["The distance is an estimate."]


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("Give --lens FX,FY or --calibration FILE.", "Give Focal Length or Calibration. See Footage > Options."),
        ("To get them, run: handtake models install", "To get them, use Track > Choose Models"),
        ("Name one, with --recording or in the panel: a, b.", "Name one, with Recording: a, b. See Footage > Options."),
        ("To choose another, give --person FRAME:X,Y.", "To choose another, give Whose Hands. See Hands."),
        ("a--lens and --fps-60 do not exist.", "a--lens and --fps-60 do not exist."),
    ],
)
def test_a_message_names_the_panels_fields_and_no_flags(said, shown):
    from handtake_blender.worker.ui_hints import with_ui_hints

    assert with_ui_hints(said, "track") == shown
