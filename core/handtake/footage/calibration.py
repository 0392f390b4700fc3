"""Calibrations, as Anipose, FreeMoCap, Pose2Sim, Caliscope, EasyMocap, OpenCV, ROS and Open3D write them."""

import json
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.arrays import Array
from handtake.errors import HandtakeError
from handtake.files import parsing, read_text
from handtake.footage.intrinsics import Intrinsics
from handtake.footage.lenses import lens_from
from handtake.footage.listing import entries_of
from handtake.footage.storage import FAULTS, lowered, parse_storage
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import is_rigid, rigid

SUFFIXES = (".toml", ".yml", ".yaml", ".xml", ".json")
MAX_BYTES = 4 << 20
_MEND = "Give a file that Anipose, FreeMoCap, Pose2Sim, Caliscope, EasyMocap, OpenCV, ROS or Open3D has written."
_MILLIMETRES_FROM = 30.0  # no camera is so many metres from the hands, or so few millimetres from another
_MATRICES = ("camera_matrix", "cameramatrix", "k", "mtx", "intrinsic_matrix", "intrinsics")
_DISTORTIONS = ("distortion_coefficients", "distcoeffs", "dist_coeffs", "dist_coeff", "d", "dist", "distortion")
_ROS_MODELS = {"plumb_bob": "opencv", "rational_polynomial": "opencv", "equidistant": "fisheye"}


@dataclass(frozen=True, eq=False)
class View:
    name: str
    lens: Lens
    camera_from_world: Array | None = None  # in the file's own unit


@dataclass(frozen=True, eq=False)
class Calibration:
    path: Path
    kind: str
    views: list[View]
    intrinsics: Intrinsics | None = None  # Open3D's may give the depth's unit and the rate too

    @property
    def unit(self) -> float:
        """Metres in a length of 1. None of the formats states it."""
        shifts = [view.camera_from_world[:3, 3] for view in self.views if view.camera_from_world is not None]
        return 0.001 if np.abs(shifts).max(initial=0) > _MILLIMETRES_FROM else 1.0

    def world_from_camera(self, view: View, unit: float | None = None) -> Array | None:
        """In metres. `unit` overrules the one that its lengths suggest."""
        if view.camera_from_world is None:
            return None
        place = view.camera_from_world
        return np.linalg.inv(rigid(place[:3, :3], place[:3, 3] * (unit or self.unit)))

    def view(self, name: str | None, footage: Path, alone: bool = True) -> View:
        """The camera of that name, or else the one that `footage` is named after or, with `alone`, the only one."""
        if name is None and alone and len(self.views) == 1:
            return self.views[0]
        stem = (footage.absolute().name if footage.is_dir() else footage.stem).lower()
        names = [name.lower()] if name else [stem, stem.removeprefix("cam").lstrip("_-")]
        if found := [view for name in names for view in self.views if view.name.lower() == name]:
            return found[0]
        raise HandtakeError(
            f"{self.path} has no camera called {name or stem!r}. Say which filmed {footage}, with --camera or in the "
            f"panel: {', '.join(view.name for view in self.views)}."
        )


def read_calibration(path: Path) -> Calibration:
    """EasyMocap's is two files: give either, or their folder. A folder of ROS files gives all their cameras."""
    if path.is_dir():
        files = [file for file in entries_of(path).values() if file.suffix.lower() in SUFFIXES]
        if not files:
            raise HandtakeError(f"{path} holds no calibration. {_MEND}")
        first = read_calibration(next((file for file in files if file.stem.lower() == "calibration"), files[0]))
        ros = [view for file in files for view in read_calibration(file).views] if first.kind == "ROS" else None
        return Calibration(path, "ROS", ros) if ros else first
    with parsing(path, "a calibration", _MEND, *FAULTS):
        text = read_text(path, MAX_BYTES).replace("\r\n", "\n").replace("\r", "\n")
        if path.suffix.lower() == ".toml":
            return _from_toml(path, lowered(tomllib.loads(text)))
        data = lowered(json.loads(text)) if text.lstrip().startswith("{") else parse_storage(text)
        if "intrinsic_matrix" in data and "width" in data:
            own = Intrinsics.read(path)
            return Calibration(path, "Open3D", [View(path.stem, own.lens)], own)
        return _from_easymocap(path, data) if "names" in data else _from_opencv(path, data)


def as_toml(cameras: Sequence[tuple[str, Lens, Array]], error: float) -> bytes:
    """Anipose's file, in millimetres. Each camera has its name, lens and camera_from_world in metres."""
    lines, digits = [], len(str(len(cameras) - 1))  # Anipose sorts its tables as text
    for number, (name, lens, place) in enumerate(cameras):
        c = lens.camera
        table = {
            "name": name,
            "size": [c.width, c.height],
            "matrix": [[c.fx, 0.0, c.cx], [0.0, c.fy, c.cy], [0.0, 0.0, 1.0]],
            "distortions": list(lens.distortion) or [0.0] * 5,
            "rotation": Rotation.from_matrix(place[:3, :3]).as_rotvec().tolist(),
            "translation": (place[:3, 3] * 1000).tolist(),
        }
        lines += [
            f"[cam_{number:0{digits}}]",
            *(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in table.items()),
            "",
        ]
    return "\n".join([*lines, "[metadata]", "adjusted = false", f"error = {error!r}", ""]).encode("utf-8", "replace")


def _from_toml(path: Path, data: dict[str, Any]) -> Calibration:
    tables = data.get("cameras") or data
    cameras = {key: table for key, table in tables.items() if isinstance(table, dict) and "matrix" in table}
    if not cameras:
        raise ValueError("it has no camera with a matrix")
    views = []
    for key, camera in cameras.items():
        model = "fisheye" if camera.get("fisheye") else "opencv"
        lens = _lens(path, camera["size"], camera["matrix"], camera.get("distortions", ()), model)
        placed = all(isinstance(camera.get(part), list) for part in ("rotation", "translation"))
        place = _place(camera["rotation"], camera["translation"]) if placed else None
        views.append(View(str(camera.get("name", camera.get("cam_id", camera.get("port", key)))), lens, place))
    caliscope = "cameras" in data or any("port" in camera for camera in cameras.values())
    anipose = all(key.startswith("cam_") for key in cameras)
    return Calibration(path, "Caliscope" if caliscope else "Anipose or FreeMoCap" if anipose else "Pose2Sim", views)


def _from_easymocap(path: Path, data: dict[str, Any]) -> Calibration:
    beside = entries_of(path.absolute().parent)
    for other in (beside.get(stem + suffix) for stem in ("intri", "extri") for suffix in (".yml", ".yaml")):
        if other and other.name != path.name:
            with parsing(other, "a calibration", _MEND, *FAULTS):
                data = parse_storage(read_text(other, MAX_BYTES)) | data
    views = []
    for name in data["names"]:
        key = name.lower()
        if f"k_{key}" not in data:
            raise HandtakeError(f"{path} has no lens for the camera {name!r}. Put EasyMocap's intri.yml beside it.")
        size = [float(data[side]) for side in (f"w_{key}", f"h_{key}") if side in data]
        lens = _lens(path, size if size and min(size) > 0 else None, data[f"k_{key}"], data.get(f"dist_{key}", ()))
        turn = data.get(f"r_{key}") or data.get(f"rot_{key}")
        views.append(View(name, lens, _place(turn, data[f"t_{key}"]) if turn else None))
    if not views:
        raise ValueError("it names no camera")
    return Calibration(path, "EasyMocap", views)


def _from_opencv(path: Path, data: dict[str, Any]) -> Calibration:
    """ROS's layout is the same, with a named model. Its rectification is for other pictures than the camera's own."""
    matrix = next((data[key] for key in _MATRICES if key in data), None)
    if matrix is None:
        raise HandtakeError(f"{path} holds no camera matrix. Calibrate again, or give the lens with --lens.")
    size = [data[key] for key in ("image_width", "image_height") if key in data] or data.get("image_size")
    model = data.get("distortion_model", "fisheye" if float(data.get("fisheye_model", 0)) else "opencv")
    distortion = next((data[key] for key in _DISTORTIONS if key in data), ())
    lens = _lens(path, size, matrix, distortion, _ROS_MODELS.get(model.lower(), model))
    return Calibration(path, "ROS" if "projection_matrix" in data else "OpenCV", [View(path.stem, lens)])


def _lens(path: Path, size: Any, matrix: Any, distortion: Any, model: str = "opencv") -> Lens:
    numbers = _numbers(matrix).reshape(9)[[0, 4, 2, 5]].tolist()
    sides = None if size is None else _numbers(size).reshape(2).tolist()
    return lens_from(path, sides, numbers, _numbers(distortion).tolist(), model)


def _place(rotation: Any, translation: Any) -> Array:
    """The rotation is a vector or a matrix."""
    turn = _numbers(rotation)
    matrix = Rotation.from_rotvec(turn).as_matrix() if len(turn) == 3 else turn.reshape(3, 3)
    if not is_rigid(place := rigid(matrix, _numbers(translation).reshape(3))):
        raise ValueError("a camera's rotation or translation is not one")
    return place


def _numbers(value: Any) -> Array:
    return np.array(value["data"] if isinstance(value, dict) else value, float).ravel()
