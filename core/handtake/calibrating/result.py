"""What calibrating gives: each camera's lens, place and error, in words and as Anipose's file."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.calibration import as_toml
from handtake.geometry.lens import Lens
from handtake.numeric.arrays import Array
from handtake.support.files import check_writable, replacing

GOOD = 1.0  # pixels of error, in a picture whose longer side is 1280 or less


@dataclass(frozen=True, eq=False)
class CalibratedCamera:
    name: str
    lens: Lens
    camera_from_world: Array  # (4, 4), in metres
    error: float  # pixels: the mean distance of its corners from those of the fitted board
    pictures: int  # in which it saw the board
    misread: float  # the share of its corners that are far off, and are left out of `error`
    advice: tuple[str, ...]  # empty if all is well


@dataclass(frozen=True, eq=False)
class Calibrated:
    cameras: tuple[CalibratedCamera, ...]  # the first is the world
    error: float  # pixels, over all of them
    board: str  # in words
    aligned: str  # how the cameras were put in step, in words

    def __str__(self) -> str:
        lines, first = [f"Board: {self.board}", *[f"In step: {self.aligned}"] * bool(self.aligned)], self.cameras[0]
        for camera in self.cameras:
            line = f"{camera.name}: error {camera.error:.2f} px in {camera.pictures} pictures"
            line += f" ({camera.misread:.0%} of corners left out)" * (camera.misread >= 0.005)
            line += f", focal length {camera.lens.camera.fx:.0f} px"
            line += f", {np.linalg.norm(camera.camera_from_world[:3, 3]):.3f} m from {first.name}" * (
                camera is not first
            )
            lines += [line, *(f"  {advice}" for advice in camera.advice)]
        poor = [c.name for c in self.cameras if c.error > good_error(c.lens)]
        verdict = f"poor for {', '.join(poor)}" if poor else "good"
        verdict += ", but see the advice" * (not poor and any(camera.advice for camera in self.cameras))
        return "\n".join([*lines, f"Reprojection error {self.error:.2f} px: {verdict}."])

    def save(self, path: str | os.PathLike[str]) -> None:
        """As Anipose's TOML."""
        check_output(path := Path(path))
        with replacing(path) as draft:
            draft.write_bytes(as_toml([(c.name, c.lens, c.camera_from_world) for c in self.cameras], self.error))


def good_error(lens: Lens) -> float:
    return GOOD * max(lens.camera.width / 1280, lens.camera.height / 1280, 1)


def check_output(path: Path) -> None:
    """Raise now what would stop a calibration being written there."""
    if path.suffix.lower() != ".toml":
        raise HandtakeError(f"{path} cannot hold a calibration. Name a .toml file, such as calibration.toml.")
    if path.name.lower() in ("board.toml", "charuco.toml"):
        raise HandtakeError(f"{path} is the name of a board's description. Choose another, such as calibration.toml.")
    check_writable(path)
