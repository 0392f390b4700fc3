"""No output is written over a file that it is made from."""

import json
import shutil
from dataclasses import replace

import pytest
from trimesh import creation

from handtake import HandtakeError, Take, open_clip, track
from handtake.cli.main import main
from helpers import SAMPLES, made_up_take

pytestmark = pytest.mark.filterwarnings("ignore::handtake.errors.HandtakeWarning")


@pytest.fixture
def video(take, tmp_path):
    take.save(tmp_path / "phone.mp4")
    return tmp_path / "phone.mp4"


def refuses(capsys, spared, *arguments):
    before = spared.read_bytes()
    assert main([*map(str, arguments), "-o", str(spared.parent / ".." / spared.parent.name / spared.name)]) == 2
    assert "is an input too" in capsys.readouterr().err and spared.read_bytes() == before


def test_a_video_is_spared_by_track_export_and_save(video, tmp_path, capsys):
    refuses(capsys, video, "track", video)
    take = replace(made_up_take(), source=str(video), camera=open_clip(video).camera, settings={})
    take.save(tmp_path / "a.take")
    refuses(capsys, video, "export", tmp_path / "a.take")
    with pytest.raises(HandtakeError, match="is an input too"):
        take.save(video)


def test_one_of_several_cameras_and_their_clock_are_spared(video, tmp_path, capsys):
    (folder := tmp_path / "clip").mkdir()
    lens = "size = [640, 480]\nmatrix = [[500, 0, 320], [0, 500, 240], [0, 0, 1]]\nrotation = [0, 0, 0]\n"
    tables = [f"[cam_{k}]\nname = 'cam{k}'\ntranslation = [{300 * k}, 0, 0]\n{lens}" for k in range(2)]
    (folder / "calibration.toml").write_text("".join(tables))
    (folder / "timestamps.csv").write_text("cam_id,frame_time\n")
    for k in range(2):
        (folder / f"cam{k}.mp4").write_bytes(video.read_bytes())
    for name in ("cam1.mp4", "timestamps.csv"):
        refuses(capsys, folder / name, "track", folder, "--sync", "frames")


def test_a_rig_and_a_props_mesh_are_spared(clip_folder, tmp_path, capsys):
    creation.box((40, 40, 40)).export(mesh := tmp_path / "mug.glb")
    refuses(capsys, mesh, "track", clip_folder, "--prop", f"mug={mesh}:mm")
    refuses(capsys, mesh, "track", clip_folder, "--rig", mesh)


def test_a_gltfs_numbers_are_spared_by_one_clip_and_by_a_folder_of_them(clip_folder, tmp_path, capsys):
    shutil.copytree(clip_folder, tmp_path / "shoot" / "ball")
    creation.box((0.04, 0.04, 0.04)).export(mesh := tmp_path / "ball.glb")
    (tmp_path / "mug.gltf").write_text(json.dumps({"buffers": [{"uri": "ball.glb"}]}))
    refuses(capsys, mesh, "track", clip_folder, "--prop", f"mug={tmp_path / 'mug.gltf'}")
    before = mesh.read_bytes()
    for flags in (("--prop", f"ball={mesh}"), ("--rig", str(mesh))):
        assert main(["track", str(tmp_path / "shoot"), *flags, "-o", str(tmp_path / "{clip}.glb")]) == 2
        assert "is an input too" in capsys.readouterr().err and mesh.read_bytes() == before


def test_a_takes_own_footage_is_spared_when_a_copy_is_named(video, tmp_path, capsys):
    replace(made_up_take(), source=str(video), camera=open_clip(video).camera, settings={}).save(tmp_path / "a.take")
    refuses(capsys, video, "export", tmp_path / "a.take", "--footage", shutil.copy(video, tmp_path / "copy.mp4"))


def test_a_clips_descriptions_are_spared_by_every_output(take, own_clip, tmp_path, capsys):
    replace(take, source=str(own_clip)).save(path := tmp_path / "a.take")
    (own_clip / "timestamps.csv").write_text("cam_id,frame_time\n")
    refuses(capsys, own_clip / "timestamps.csv", "gestures", path)
    before, character = (own_clip / "intrinsic.json").read_bytes(), SAMPLES / "version-1-hand.glb"
    flags = "--character", character, "--save-map", own_clip / "intrinsic.json", "-o", tmp_path / "a.glb"
    assert main(["export", *map(str, (path, *flags))]) == 2 and "is an input too" in capsys.readouterr().err
    assert (own_clip / "intrinsic.json").read_bytes() == before


def test_a_boards_description_is_spared(video, tmp_path, capsys):
    (tmp_path / "mine.toml").write_text("columns = 4")
    refuses(capsys, tmp_path / "mine.toml", "calibrate", video, "--board", tmp_path / "mine.toml")


def test_a_take_that_is_updated_in_place_is_kept_as_it_was(take, tmp_path):
    take.save(path := tmp_path / "a.take")
    before = path.read_bytes()
    assert main(["export", str(path), "--frames", ":9", "-o", str(path)]) == 0
    assert main(["gestures", str(path), "-o", str(path)]) == 0
    assert (tmp_path / "a.before-1.take").read_bytes() == before
    assert [len(Take.load(tmp_path / name).frames) for name in ("a.before-2.take", "a.take")] == [9, 9]


def test_an_earlier_output_inside_the_clip_is_no_input(own_clip):
    for _ in range(2):
        assert main(["track", str(own_clip), "--live", "--frames", ":8", "-o", str(own_clip / "hand.csv")]) == 0


def test_a_path_through_a_folder_that_is_yet_to_be_made_is_the_same_file(video, tmp_path, capsys):
    assert main(["track", str(video), "-o", str(tmp_path / "new" / ".." / video.name)]) == 2
    assert "is an input too" in capsys.readouterr().err


def test_a_take_remembers_its_props_mesh(clip_folder, tmp_path, capsys):
    creation.box((0.04, 0.04, 0.04)).export(mesh := tmp_path / "mug.glb")
    track(clip_folder, frames=slice(6), live=True, props={"mug": mesh}).save(tmp_path / "a.take")
    refuses(capsys, mesh, "export", tmp_path / "a.take")
