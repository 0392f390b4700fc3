"""A folder from the iPhone app Stray Scanner: a video, depth pictures, and tables of the lens and the poses."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.errors import HandtakeWarning
from handtake.footage import video
from handtake.footage.breathing import steadied
from handtake.footage.lenses import lens_from
from handtake.footage.listing import entries_of, numbers_in, series_in
from handtake.footage.pictures import as_depth, picture_in
from handtake.footage.source import Source, stream_of
from handtake.footage.tables import number_rows
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import interpolated, rigid
from handtake.numeric.arrays import Array
from handtake.support.files import parsing
from handtake.support.progress import Progress

FILES, VIDEO = ("camera_matrix.csv", "odometry.csv"), "rgb.mp4"
_MEND = "Export it from the app again."
_COLUMNS = 13  # seconds, frame, x, y, z, qx, qy, qz, qw and, from later versions, fx, fy, cx, cy
_DOWN = np.array([0.0, -1, 0])  # in ARKit's world


def is_scan(entries: dict[str, Path]) -> bool:
    return {*FILES, VIDEO} <= entries.keys()


def read(path: Path, progress: Progress) -> Source:
    entries = entries_of(path)
    matrix_file, odometry_file = (entries[name] for name in FILES)
    film = video.read(entries[VIDEO], progress).lead
    with parsing(matrix_file, "a camera matrix", _MEND):
        matrix = number_rows(matrix_file, 3).reshape(9)
    lens = lens_from(matrix_file, film.size, matrix[[0, 4, 2, 5]].tolist())
    source = Source(path, "a Stray Scanner recording", color=replace(film, lens=lens))
    source, numbers = _with_depth(source, lens, entries.get("depth"))
    with parsing(odometry_file, "a table of poses", _MEND):
        rows = number_rows(odometry_file, _COLUMNS)
        rows = rows[np.isfinite(rows[:, :2]).all(1)]
        if not len(rows):
            raise ValueError("it has no frames")
    rows = rows[np.unique(rows[:, 1], return_index=True)[1]]
    if not np.isin(numbers, rows[:, 1]).all():
        lacking = f"{odometry_file} does not cover the frames, so the camera is taken to be still."
        warnings.warn(lacking, HandtakeWarning, stacklevel=2)
        return replace(source, numbers=numbers - numbers[0], fps=60.0)
    rows = rows[np.searchsorted(rows[:, 1], numbers)]
    return _with_poses(steadied(replace(source, times=rows[:, 0]), lens.camera, rows[:, 9:]), rows)


def _with_depth(source: Source, lens: Lens, folder: Path | None) -> tuple[Source, Array]:
    """With each frame's number. A phone with no LiDAR stores no depth."""
    frames = source.lead.count
    paths = next(iter(series_in(folder).values()), []) if folder and folder.is_dir() else []
    if not paths:
        return source, np.arange(frames)
    numbers = numbers_in(paths)
    numbers = np.arange(len(paths)) if numbers is None else numbers
    depth = stream_of(len(paths), lambda index: as_depth(picture_in(paths[index]), paths[index]))
    depth = replace(depth, lens=Lens(lens.camera.resized(*depth.size)))
    return replace(source, depth=depth, unit=0.001, pairs=np.where(numbers < frames, numbers, -1)), numbers


def _with_poses(source: Source, rows: Array) -> Source:
    """They are of a camera that looks along z, as ours does. One that ARKit lost lies between its neighbours."""
    known = (np.abs(rows[:, 2:9]) < 1e9).all(1)
    known[known] = np.abs(np.linalg.norm(rows[known, 5:9], axis=1) - 1) < 0.05
    if not known.any():
        return source
    poses = rigid(Rotation.from_quat(rows[known, 5:9]).as_matrix(), rows[known, 2:5])
    return replace(source, world_from_camera=interpolated(poses, rows[known, 1], rows[:, 1]), down=_DOWN)
