"""The Cameras panel, from the printed board to the calibration."""

import cv2
import numpy as np
import pytest

from handtake.footage.calibration import read_calibration
from in_blender import bpy

LENS, BASELINE = np.array([[600.0, 0, 319.5], [0, 600, 239.5], [0, 0, 1]]), 120.0  # pixels; millimetres


def film(sheet, folder, rng):
    """Two cameras side by side see an A4 sheet in eight poses."""
    page = cv2.resize(cv2.imread(str(sheet), cv2.IMREAD_GRAYSCALE), (594, 420), interpolation=cv2.INTER_AREA)
    sheet_from_page = np.array([[0.5, 0, -148.25], [0, 0.5, -104.75], [0, 0, 1]])
    for number in range(8):
        turn, place = cv2.Rodrigues(rng.uniform(-0.5, 0.5, 3))[0], rng.uniform((30, -40, 480), (90, 40, 560))
        for name, across in (("left", 0), ("right", BASELINE)):
            warp = LENS @ np.column_stack([turn[:, :2], place - (across, 0, 0)]) @ sheet_from_page
            picture = cv2.warpPerspective(page, warp, (640, 480), borderValue=128)
            (folder / name).mkdir(parents=True, exist_ok=True)
            (folder / name / f"{number}.png").write_bytes(cv2.imencode(".png", cv2.merge([picture] * 3))[1].tobytes())


def test_the_panels_board_calibrates_two_cameras_for_track(scene, tmp_path, rng):
    from handtake_blender.ui.running import state

    given, folder = scene.handtake, tmp_path / "planche é"
    with pytest.raises(RuntimeError, match="Choose the board's footage"):
        bpy.ops.handtake.calibrate()
    assert bpy.ops.handtake.make_board(filepath=str(tmp_path / "board.png")) == {"FINISHED"}
    film(tmp_path / "board.png", folder, rng)
    given.board.footage, given.board.sync = str(folder), "frames"
    assert bpy.ops.handtake.calibrate() == {"FINISHED"} and given.last_calibration == str(folder / "calibration.toml")
    left, right = read_calibration(folder / "calibration.toml").views
    assert np.linalg.norm(right.camera_from_world[:3, 3]) == pytest.approx(BASELINE, rel=0.02)
    assert left.lens.camera.fx == pytest.approx(600, rel=0.02)
    assert "left: error 0." in state.message and "right: error 0." in state.message
