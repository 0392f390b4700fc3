"""No output is written over a file that it is made from."""

from dataclasses import replace

import pytest
from trimesh import creation

from handtake import HandtakeError, open_clip
from handtake.cli.main import main
from helpers import made_up_take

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
