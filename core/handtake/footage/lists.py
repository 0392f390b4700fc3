"""Texts with a line for each frame: TUM's lists of pictures and poses, and Open3D's trajectories."""

import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.limits import MAX_LIST_BYTES, check_frames
from handtake.footage.timing import in_seconds
from handtake.geometry.rigid import is_rigid, rigid
from handtake.numeric.arrays import Array
from handtake.support.files import parsing, read_text

_T = TypeVar("_T")
_BETWEEN = re.compile(r"[\s,;]+")


def picture_list(path: Path) -> tuple[Array, list[Path]]:
    """Times and files, from lines of `seconds file`. Only files in the list's own folder are followed."""
    folders: dict[Path, dict[str, Path]] = {}

    def found(name: str) -> Path:
        place = path.parent
        for part in name.strip("\"', \t").replace("\\", "/").split("/")[-2:]:
            if place not in folders:
                folders[place] = {e.name.lower(): e for e in place.iterdir()} if place.is_dir() else {}
            usual = place / (part.replace("\0", "") if part != ".." else "_")
            place = usual if usual.exists() else folders[place].get(part.lower(), usual)
        return place

    rows = _timed(path, "seconds and a picture's name", found)
    check_frames(path, len(rows))
    return in_seconds(np.array(list(rows)), path), list(rows.values())


def pose_list(path: Path) -> tuple[Array, Array]:
    """Times and world_from_camera, from lines of `seconds x y z qx qy qz qw`."""

    def pose(text: str) -> list[float]:
        numbers = [float(number) for number in _BETWEEN.split(text.strip(",; \t"))]
        if len(numbers) != 7 or not (np.abs(numbers) < 1e9).all() or abs(np.linalg.norm(numbers[3:]) - 1) > 0.05:
            raise ValueError
        return numbers

    rows = _timed(path, "seconds, x, y, z, qx, qy, qz and qw", pose)
    poses = np.array(list(rows.values()))
    times = in_seconds(np.array(list(rows)), path)
    return times, rigid(Rotation.from_quat(poses[:, 3:]).as_matrix(), poses[:, :3])


def trajectory(path: Path) -> Array:
    """world_from_camera for each frame: a line of three counts, and then four rows."""
    with parsing(path, "an Open3D trajectory", "Export it again, or take it out of the clip."):
        rows = [row for row in (line.split() for _, line in _lines(path)) if len(row) == 4]
        poses = np.array(rows[: len(rows) // 4 * 4], float).reshape(-1, 4, 4)
        if not (len(poses) and is_rigid(poses)):
            raise ValueError("it holds no rigid transforms")
        return poses


def _timed(path: Path, layout: str, parse: Callable[[str], _T]) -> dict[float, _T]:
    rows, unfit = {}, []
    for number, line in _lines(path):
        try:
            time, rest = _BETWEEN.split(line, maxsplit=1)
            if not abs(seconds := float(time.strip("\"'"))) < 1e19:
                raise ValueError
            rows[seconds] = parse(rest)
        except (ValueError, OSError):
            unfit.append(number)
    if not rows:
        raise HandtakeError(f"{path} has no line of {layout}. Write it again, or take it out of the clip.")
    if unfit:
        more = f", nor are {len(unfit) - 1} more" * (len(unfit) > 1)
        warnings.warn(f"Line {unfit[0]} of {path} is not {layout}{more}. Skipped.", HandtakeWarning, stacklevel=2)
    return dict(sorted(rows.items()))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(read_text(path, MAX_LIST_BYTES).splitlines(), 1):
        if (line := line.strip()) and not line.lstrip('"').startswith("#"):
            yield number, line
