import csv
from dataclasses import replace

import av
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handtake import HandtakeError, open_clip
from handtake.model.anatomy import JOINTS
from handtake.support.files import replacing
from helpers import made_up_take


def rows_of(take, folder):
    take.save(folder / "out.CSV")
    with (folder / "out.CSV").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_csv_has_a_row_for_each_joint_of_each_hand_that_is_there(tmp_path):
    take = made_up_take(first=100)
    rows = rows_of(take, tmp_path)
    assert ",".join(rows[0]) == "frame,time,body,joint,x,y,z,qw,qx,qy,qz,confidence"
    assert len(rows) == (24 + 20) * 21
    assert {row["body"] for row in rows if row["frame"] == "109"} == {"right"}
    mine = [row for row in rows if row["frame"] == "103" and row["body"] == "left"]
    numbers = np.array([[row[k] for k in ("x", "y", "z", "qx", "qy", "qz", "qw")] for row in mine], float)
    assert tuple(row["joint"] for row in mine) == JOINTS and float(mine[0]["time"]) == pytest.approx(103 / 30)
    assert np.allclose(numbers[:, :3], take.bodies["left"].joints[3], atol=1e-6)
    bone = numbers[7, :3] - numbers[6, :3]
    assert np.allclose(Rotation.from_quat(numbers[6, 3:]).apply((0, 1, 0)), bone / np.linalg.norm(bone), atol=1e-3)


def test_a_name_does_not_become_a_formula(tmp_path):
    take = made_up_take()
    assert rows_of(replace(take, bodies={'=1+1,"a"': take.bodies["left"]}), tmp_path)[0]["body"] == '\'=1+1,"a"'


def test_resampling_keeps_the_speed_and_the_gaps():
    take = made_up_take()
    double = take.resampled(60)
    assert double.times[-1] == pytest.approx(take.times[-1])
    assert np.allclose(double.bodies["left"].joints[::2], take.bodies["left"].joints, equal_nan=True)
    assert np.flatnonzero(~double.bodies["left"].present).tolist() == list(range(15, 24))
    steps = np.linalg.norm(np.diff(double.bodies["right"].joints, axis=0), axis=-1)
    assert steps.max() < 0.03  # no long way round, where the rotation vector wraps


def test_doubtful_stretches_are_the_gaps_and_the_low_confidence():
    assert made_up_take().bodies["left"].doubtful() == [(8, 11), (20, 23)]


def test_the_video_has_every_frame_with_the_hand_drawn_on_it(take, clip_folder, tmp_path):
    take.save(tmp_path / "vidéo.mp4")
    with av.open(tmp_path / "vidéo.mp4") as container:
        frames = [frame.to_ndarray(format="bgr24", width=480, height=360) for frame in container.decode(video=0)]
    change = np.abs(frames[5].astype(int) - open_clip(clip_folder).frame(5).color).mean(-1)
    u, v = take.camera.project(take.bodies["right"].joints[5]).round().astype(int).T
    assert len(frames) == 30 and change[v, u].mean() > 4 * change[:, -60:].mean()


def test_a_video_without_its_footage_says_how_to_give_it(tmp_path):
    with pytest.raises(HandtakeError, match="--footage"):
        made_up_take().save(tmp_path / "out.mp4")


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(HandtakeError, match="No space"), replacing(tmp_path / "out.csv") as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
