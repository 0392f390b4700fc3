import re
import shutil
import tomllib

import cv2
import numpy as np
import pytest

import handtake
from boards import FOCALS, PLACES, drawn, filmed, write_pictures, write_video
from calibration import FOLDER, REFERENCES, distance_errors
from handtake import HandtakeError
from handtake.cli.main import main
from handtake.footage.calibration import read_calibration
from helpers import needs_shared

TIMES = np.arange(14) * 0.45
NAMES = "cam2", "cam10", "côté"


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    """Our own page, and the metres in a pixel of it."""
    handtake.write_board(path := tmp_path_factory.mktemp("board") / "board.png")
    return cv2.resize(cv2.imread(str(path), 0), None, fx=1 / 6, fy=1 / 6, interpolation=cv2.INTER_AREA), 0.0005


@pytest.fixture(scope="module")
def folder(sheet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("footage") / "größe"
    for camera, name in enumerate(NAMES):
        write_pictures(folder / name / "color", filmed(*sheet, camera, TIMES))
    return folder


def millimetres_off(result, scale=1.0):
    pairs = zip(result.cameras, PLACES, strict=False)
    return (
        max(
            np.linalg.norm(np.linalg.inv(c.camera_from_world)[:3, 3] - scale * np.linalg.inv(p)[:3, 3])
            for c, p in pairs
        )
        * 1000
    )


def test_the_printed_board_gives_the_true_cameras_in_aniposes_file(folder, tmp_path, capsys):
    file = tmp_path / "calibration.toml"
    assert main(["calibrate", str(folder), "-o", str(file)]) == 0
    said, tables = capsys.readouterr().out, tomllib.loads(file.read_text("utf-8"))
    assert len(re.findall(r"error 0\.[01]\d px in 14 pictures", said)) == 3 and "px: good" in said
    assert list(tables) == ["cam_0", "cam_1", "cam_2", "metadata"] and tables["metadata"]["error"] < 0.2
    assert np.allclose([tables[f"cam_{k}"]["translation"] for k in range(3)], np.array(PLACES)[:, :3, 3] * 1000, atol=3)
    clip = handtake.open_clip(folder, calibration=file, fps=30)
    assert [view.name for view in clip.viewpoints] == list(NAMES)
    assert np.allclose([view.camera.fx for view in clip.viewpoints], FOCALS, rtol=0.005)
    assert np.allclose([shot.camera_from_first for shot in clip.shots(0)], PLACES, atol=0.005)


def test_one_camera_alone_gives_its_lens(folder, tmp_path):
    handtake.calibrate(folder / NAMES[0]).save(tmp_path / "lens.toml")
    (view,) = read_calibration(tmp_path / "lens.toml").views
    assert view.name == NAMES[0] and view.lens.camera.fx == pytest.approx(FOCALS[0], rel=0.01)
    assert view.lens.distortion[0] == pytest.approx(-0.15, abs=0.03)


def test_another_board_is_known_by_its_squares_though_inverted_and_in_the_old_layout(tmp_path):
    sheet = 255 - drawn(7, 4, cv2.aruco.DICT_5X5_100, legacy=True)
    for camera in range(2):
        write_pictures(tmp_path / f"cam{camera}", filmed(sheet, 0.04 / 64, camera, TIMES[:9]))
    result = handtake.calibrate(tmp_path, board="4x7", square=0.08, dictionary="5x5")
    assert "7 by 4 squares of 80 mm, white on black, in OpenCV's old layout" in str(result)
    assert millimetres_off(result, scale=2) < 8 and "too seldom" in result.cameras[0].advice[0]


def test_the_board_puts_in_step_videos_that_nothing_else_does(sheet, tmp_path):
    write_video(tmp_path / "a.mp4", filmed(*sheet, 0, np.arange(24) / 6), 6)
    write_video(tmp_path / "b.mp4", filmed(*sheet, 1, 2.23 + np.arange(21) / 7), 7)
    result = handtake.calibrate(tmp_path)
    assert float(re.search(r"the board's motion.*, (\S+) s", result.aligned)[1]) == pytest.approx(2.23, abs=0.005)
    assert result.error < 0.3 and millimetres_off(result) < 5


def test_cameras_that_see_the_board_by_turns_are_not_forced_into_step(sheet, tmp_path):
    for camera in range(2):
        seen = list(filmed(*sheet, camera, (np.arange(10) + 10 * camera) / 6))
        blank = [np.zeros((480, 640), np.uint8)] * 10
        write_pictures(tmp_path / f"cam{camera}", blank + seen if camera else seen + blank)
    with pytest.raises(HandtakeError, match=r"never seen by \S*cam0 at a moment when \S*cam1"):
        handtake.calibrate(tmp_path)


def test_cameras_out_of_step_are_called_poor_with_advice(folder):
    result = handtake.calibrate([folder / name for name in NAMES[:2]], sync=[0, 1 / 30])
    assert result.error > 3 and "out of step" in result.cameras[1].advice[0] and "poor for" in str(result)


def test_what_cannot_be_calibrated_says_why(tmp_path):
    write_pictures(blank := tmp_path / "blank", np.zeros((3, 48, 64), np.uint8))
    with pytest.raises(HandtakeError, match=r"No board was found in \S*blank. It should have 8 by 5"):
        handtake.calibrate(blank)
    write_pictures(other := tmp_path / "other", filmed(drawn(7, 5), 0.0005, 0, TIMES[:3]))
    with pytest.raises(HandtakeError, match="not laid out so"):
        handtake.calibrate(other)
    with pytest.raises(HandtakeError, match="blank has it in 0"):
        handtake.calibrate([other, blank], board="7x5", square=0.032)
    with pytest.raises(HandtakeError, match="same name"):
        handtake.calibrate([blank, shutil.copytree(blank, tmp_path / "more" / "Blank")])
    with pytest.raises(HandtakeError, match="does not exist"):
        handtake.calibrate(tmp_path / "nothing")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["-o", "x.toml"], "needs footage"),
        ([".", "-o", "x.pdf"], "Name a .toml"),
        ([".", "-o", "board.toml"], "a board's description"),
        (["-o", "x.pdf", "--square", "20mm"], "own board"),
    ],
)
def test_the_command_refuses_before_it_works(flags, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["calibrate", *flags]) == 2 and said in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_it_can_be_stopped(folder):
    def progress(stage, done, total):
        if stage.startswith("Looking") and done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        handtake.calibrate(folder, progress=progress)


@needs_shared
@pytest.mark.parametrize("name", REFERENCES)
def test_real_recordings_match_their_references(name, tmp_path):
    (result := handtake.calibrate(FOLDER / name)).save(tmp_path / "calibration.toml")
    errors = distance_errors(
        read_calibration(tmp_path / "calibration.toml"), read_calibration(FOLDER / REFERENCES[name])
    )
    assert result.error < 1.5 and errors.max() < 0.03
