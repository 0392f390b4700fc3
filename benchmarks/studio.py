"""Colour footage from a ring of cameras, stored as a user's would be."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import cv2
import numpy as np

from handtake.geometry.camera import Camera
from handtake.geometry.rigid import rigid
from handtake.geometry.rotation import frame_along, rotvec_from_matrix
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.synth.color import photograph
from handtake.synth.limbs import Limb
from handtake.synth.look import Look
from handtake.synth.solids import Solid

Stage = tuple[Sequence[Pose | Limb], Sequence[tuple[Solid, tuple[int, int, int]]]]


def ring(count: int, distance: float = 0.65, spread: float = 2 * np.pi) -> list[Array]:
    """camera_from_world of cameras that look at the origin, from above and below in turn. The first is toward -z."""
    places = []
    for k in range(count):
        turn, rise = spread * k / count, (-0.55, 0.3)[k % 2]
        ahead = np.array([np.sin(turn) * np.cos(rise), -np.sin(rise), np.cos(turn) * np.cos(rise)])
        down = np.array([0.0, 1.0, 0.0]) - ahead[1] * ahead
        places.append(rigid(frame_along(down, ahead).T, np.array([0.0, 0.0, distance])))
    return places


def film(
    folder: Path, camera: Camera, places: Sequence[Array], stages: Iterable[Stage], look: Look, unit: float = 0.001
) -> Path:
    """`unit` is the metres in a length of 1 in its calibration."""
    rng, tables = np.random.default_rng(0), []
    for k, place in enumerate(places):
        (folder / f"cam{k}").mkdir(parents=True)
        matrix = [[camera.fx, 0.0, camera.cx], [0.0, camera.fy, camera.cy], [0.0, 0.0, 1.0]]
        tables.append(
            f'[cam_{k}]\nname = "cam{k}"\nsize = {[camera.width, camera.height]}\nmatrix = {matrix}\n'
            f"rotation = {rotvec_from_matrix(place[:3, :3]).tolist()}\ntranslation = {(place[:3, 3] / unit).tolist()}\n"
        )
    (folder / "calibration.toml").write_text("\n".join(tables))
    for index, (hands, solids) in enumerate(stages):
        for k, place in enumerate(places):
            picture = photograph(camera, place, hands, solids, look, rng)
            (folder / f"cam{k}" / f"{index:06}.jpg").write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())
    return folder
