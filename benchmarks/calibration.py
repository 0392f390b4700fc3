"""Calibration on the two reference recordings: `python benchmarks/calibration.py`.

Beside handtake's own error, both its file and the reference are checked in a way that owes nothing to it: OpenCV's
own ChArUco corners, in frames paired by number, are triangulated and projected back.
"""

import tempfile
import time
from itertools import combinations
from pathlib import Path

import cv2
import numpy as np

import handtake
from handtake.calibrating.board_files import board_for
from handtake.calibrating.recordings import recordings_in
from handtake.footage.calibration import CalibratedView, Calibration, read_calibration
from handtake.numeric.arrays import Array
from handtake.support.progress import silent
from reference import SHARED, header, row

FOLDER = SHARED / "calibration"
REFERENCES = {"board-4cam": "board-4cam-reference.toml", "board-inverted": "files/caliscope.toml"}


def distance_errors(ours: Calibration, reference: Calibration) -> Array:
    """For each two cameras, as a share of the reference's distance."""

    def distances(calibration: Calibration) -> Array:
        places = [np.asarray(calibration.world_from_camera(view))[:3, 3] for view in calibration.views]
        return np.array([np.linalg.norm(a - b) for a, b in combinations(places, 2)])

    return np.abs(distances(ours) / distances(reference) - 1)


def opencv_corners(folder: Path) -> Array:
    """(cameras, frames * corners, 2) pixels, or NaN."""
    sources, folders = recordings_in([folder], silent)
    board = board_for(folders, None, None, None, None)[0]
    pattern = cv2.aruco.CharucoBoard((board.columns, board.rows), 1, board.fill, board.markers())
    detector, frames = cv2.aruco.CharucoDetector(pattern), min(source.lead.count for source in sources.values())
    corners = np.full((len(sources), frames, len(board.corners), 2), np.nan)
    for camera, source in enumerate(sources.values()):
        for frame in range(frames):
            stored = source.color_at(frame)
            for picture in (stored, 255 - stored):
                pixels, numbers, *_ = detector.detectBoard(picture)
                if numbers is not None and len(numbers):
                    corners[camera, frame, np.ravel(numbers)] = np.reshape(pixels, (-1, 2))
                    break
    return corners.reshape(len(sources), -1, 2)


def triangulated_misses(calibration: Calibration, corners: Array) -> Array:
    """(cameras, points) pixels, or NaN where a camera did not see a point, or saw it alone."""
    corners = corners[:, np.isfinite(corners[..., 0]).sum(0) > 1]
    places, rows = [np.linalg.inv(np.asarray(calibration.world_from_camera(v)))[:3] for v in calibration.views], []
    for view, place, pixels in zip(calibration.views, places, corners, strict=True):
        rays = cv2.undistortPoints(np.nan_to_num(pixels)[:, None], *_lens(view)).reshape(-1, 2, 1)
        rows.append((rays * place[2] - place[:2]) * np.isfinite(pixels[:, :1, None]))
    points = np.linalg.svd(np.concatenate(rows, axis=1))[2][:, -1]
    points = points / points[:, 3:]
    back = [
        cv2.projectPoints(points @ place.T, np.zeros(3), np.zeros(3), *_lens(view))[0].reshape(-1, 2)
        for view, place in zip(calibration.views, places, strict=True)
    ]
    return np.linalg.norm(back - corners, axis=-1)


def _lens(view: CalibratedView) -> tuple[Array, Array]:
    c = view.lens.camera
    return np.array([[c.fx, 0, c.cx], [0, c.fy, c.cy], [0, 0, 1]]), np.array(view.lens.distortion)


def main() -> None:
    checks = "Triangulated: median, mean", "The reference's"
    header("Recording", "Error, px", "Worst camera", *checks, "Worst distance, %", "Seconds")
    for name, file in REFERENCES.items():
        start, result = time.perf_counter(), handtake.calibrate(FOLDER / name)
        seconds = time.perf_counter() - start
        with tempfile.TemporaryDirectory() as folder:
            result.save(Path(folder, "calibration.toml"))
            both = read_calibration(Path(folder, "calibration.toml")), read_calibration(FOLDER / file)
        corners = opencv_corners(FOLDER / name)
        misses = [triangulated_misses(calibration, corners) for calibration in both]
        checked = [f"{np.nanmedian(own):.2f}, {np.nanmean(own):.2f}" for own in misses]
        worst = max(camera.error for camera in result.cameras)
        row(f"`{name}`", result.error, worst, *checked, float(distance_errors(*both).max() * 100), round(seconds))


if __name__ == "__main__":
    main()
