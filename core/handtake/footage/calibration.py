"""Calibrations, as Anipose, FreeMoCap, Pose2Sim, Caliscope, EasyMocap, OpenCV, ROS, Open3D, Kalibr and
COLMAP write them.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.errors import HandtakeError
from handtake.footage.intrinsics import Intrinsics
from handtake.footage.lenses import lens_from
from handtake.footage.listing import entries_of
from handtake.footage.names import camera_id, folded, stem_of
from handtake.footage.storage import FAULTS, lowered, parse_storage, parse_toml
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import is_rigid, rigid
from handtake.numeric.arrays import Array
from handtake.support.files import parsing, read_text

SUFFIXES = (".toml", ".yml", ".yaml", ".xml", ".json")
MAX_BYTES = 4 << 20
_MEND = "Give one from Anipose, FreeMoCap, Pose2Sim, Caliscope, EasyMocap, OpenCV, ROS, Open3D, Kalibr or COLMAP."
_MILLIMETRES_FROM = 30.0  # no camera is so many metres from the hands, or so few millimetres from another
_MATRICES = ("camera_matrix", "cameramatrix", "k", "mtx", "intrinsic_matrix", "intrinsics")
_DISTORTIONS = ("distortion_coefficients", "distcoeffs", "dist_coeffs", "dist_coeff", "d", "dist", "distortion")
_ROS_MODELS = {"plumb_bob": "opencv", "rational_polynomial": "opencv", "equidistant": "fisheye"}
_KALIBR_MODELS = {"radtan": "opencv", "none": "opencv", "equidistant": "fisheye", "equi": "fisheye"}
_COLMAP_FILES = ("cameras.txt", "cameras.bin")
_COLMAP_LINE = re.compile(r"(?m)^[ \t]*+([0-9]++)[ \t]++([A-Za-z][\w]++)[ \t]++([0-9]++[ \t]++[0-9].*)")
_COLMAP_MODELS = {  # how many focal lengths each has, and our model. Their coefficients are in OpenCV's order
    "SIMPLE_PINHOLE": (1, "opencv"),
    "PINHOLE": (2, "opencv"),
    "SIMPLE_RADIAL": (1, "opencv"),
    "RADIAL": (1, "opencv"),
    "OPENCV": (2, "opencv"),
    "FULL_OPENCV": (2, "opencv"),
    "SIMPLE_RADIAL_FISHEYE": (1, "fisheye"),
    "RADIAL_FISHEYE": (1, "fisheye"),
    "OPENCV_FISHEYE": (2, "fisheye"),
}
_MOST_VIEWS = 256


@dataclass(frozen=True, eq=False)
class CalibratedView:
    name: str
    lens: Lens
    camera_from_world: Array | None = None  # in the file's own unit
    ignored: bool = False  # as Caliscope marks a camera that is switched off


@dataclass(frozen=True, eq=False)
class Calibration:
    path: Path
    kind: str
    views: list[CalibratedView]
    intrinsics: Intrinsics | None = None  # Open3D's may give the depth's unit and the rate too

    @property
    def unit(self) -> float:
        """Metres in a length of 1. None of the formats states it."""
        shifts = [view.camera_from_world[:3, 3] for view in self.views if view.camera_from_world is not None]
        return 0.001 if np.abs(shifts).max(initial=0) > _MILLIMETRES_FROM else 1.0

    def world_from_camera(self, view: CalibratedView, unit: float | None = None) -> Array | None:
        """In metres. `unit` overrules the one that its lengths suggest."""
        if view.camera_from_world is None:
            return None
        place = view.camera_from_world
        return np.linalg.inv(rigid(place[:3, :3], place[:3, 3] * (unit or self.unit)))

    def view(self, name: str | None, footage: Path) -> CalibratedView:
        """The camera of that name. With none, the only one, or else the one that `footage` is named after."""
        if name is None and len(self.views) == 1:
            return self.views[0]
        if found := self.named(name) if name else self.named_like(stem_of(footage)):
            return found
        raise HandtakeError(
            f"{self.path} has no camera called {name or stem_of(footage)!r}. Say which filmed {footage}, with "
            f"--camera or in the panel: {', '.join(view.name for view in self.views)}."
        )

    def named(self, name: str) -> CalibratedView | None:
        """A file cam_1 is of the camera 1."""
        names = folded(name), folded(name).removeprefix("cam").lstrip("_-")
        return next((view for name in names for view in self.views if folded(view.name) == name), None)

    def named_like(self, name: str) -> CalibratedView | None:
        alike = [view for view in self.views if camera_id(view.name) == camera_id(name)]
        return self.named(name) or (alike[0] if len(alike) == 1 else None)


def is_calibration(path: Path) -> bool:
    """By its name."""
    return path.suffix.lower() in SUFFIXES or path.name.lower() in _COLMAP_FILES


def read_calibration(path: Path) -> Calibration:
    """EasyMocap's is two files: give either, or their folder. A folder of ROS files gives all their cameras."""
    if path.is_dir():
        files = [file for file in entries_of(path).values() if is_calibration(file)]
        if not files:
            raise HandtakeError(f"{path} holds no calibration. {_MEND}")
        first = read_calibration(next((file for file in files if file.stem.lower() == "calibration"), files[0]))
        ros = [view for file in files for view in read_calibration(file).views] if first.kind == "ROS" else None
        return Calibration(path, "ROS", ros) if ros else first
    if path.name.lower() == "cameras.bin":
        raise HandtakeError(f"{path} is COLMAP's, in binary. Export the model as text, and give its cameras.txt.")
    with parsing(path, "a calibration", _MEND, *FAULTS):
        text = read_text(path, MAX_BYTES).replace("\r\n", "\n").replace("\r", "\n")
        if path.suffix.lower() == ".toml":
            return _from_toml(path, lowered(parse_toml(text)))
        if path.suffix.lower() not in SUFFIXES and (lines := _COLMAP_LINE.findall(text)):
            return Calibration(path, "COLMAP", [_from_colmap(path, *line) for line in _few(lines)])
        data = lowered(json.loads(text)) if text.lstrip().startswith("{") else parse_storage(text)
        if "intrinsic_matrix" in data and "width" in data:
            own = Intrinsics.read(path)
            return Calibration(path, "Open3D", [CalibratedView(path.stem, own.lens)], own)
        if chain := {name: own for name, own in data.items() if isinstance(own, dict) and "camera_model" in own}:
            return _from_kalibr(path, chain)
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
    for key, camera in _few(list(cameras.items())):
        model = "fisheye" if camera.get("fisheye") else "opencv"
        lens = _lens(path, camera["size"], camera["matrix"], camera.get("distortions", ()), model)
        placed = all(isinstance(camera.get(part), list) for part in ("rotation", "translation"))
        place = _place(camera["rotation"], camera["translation"]) if placed else None
        name = camera.get("name", camera.get("cam_id", camera.get("port", key)))
        views.append(CalibratedView(str(name), lens, place, camera.get("ignore") is True))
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
    for name in _few(data["names"]):
        key = name.lower()
        if f"k_{key}" not in data:
            raise HandtakeError(f"{path} has no lens for the camera {name!r}. Put EasyMocap's intri.yml beside it.")
        size = [float(data[side]) for side in (f"w_{key}", f"h_{key}") if side in data]
        lens = _lens(path, size if size and min(size) > 0 else None, data[f"k_{key}"], data.get(f"dist_{key}", ()))
        turn = data.get(f"r_{key}") or data.get(f"rot_{key}")
        views.append(CalibratedView(name, lens, _place(turn, data[f"t_{key}"]) if turn else None))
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
    return Calibration(path, "ROS" if "projection_matrix" in data else "OpenCV", [CalibratedView(path.stem, lens)])


def _from_kalibr(path: Path, chain: dict[str, Any]) -> Calibration:
    """Each camera is placed from the one before it, in metres."""
    views: list[CalibratedView] = []
    place = np.eye(4) if len(chain) > 1 else None
    for name in sorted(_few(list(chain)), key=lambda name: (len(name), name)):
        camera = chain[name]
        model = _KALIBR_MODELS.get(camera.get("distortion_model", "none").lower())
        if camera["camera_model"].lower() != "pinhole" or model is None:
            raise HandtakeError(
                f"{path} is Kalibr's, with the model {camera['camera_model']}-{camera.get('distortion_model')}, "
                "which cannot be used. Calibrate with pinhole-radtan or pinhole-equi."
            )
        size, intrinsics = _numbers(camera["resolution"]).reshape(2), _numbers(camera["intrinsics"]).reshape(4)
        distortion = _numbers(camera.get("distortion_coeffs", ())).tolist()
        if views and place is not None and "t_cn_cnm1" in camera:
            step = _numbers(camera["t_cn_cnm1"]).reshape(4, 4)
            place = _place(step[:3, :3], step[:3, 3]) @ place
        elif views:
            place = None
        views.append(
            CalibratedView(name, lens_from(path, size.tolist(), intrinsics.tolist(), distortion, model), place)
        )
    return Calibration(path, "Kalibr", views)


def _from_colmap(path: Path, name: str, model: str, text: str) -> CalibratedView:
    """Its lens alone, since COLMAP's world has no scale. It has the first pixel's centre at 0.5, and we at 0."""
    if model.upper() not in _COLMAP_MODELS:
        raise HandtakeError(f"{path} is COLMAP's, with the model {model}, which cannot be used. Choose OPENCV in it.")
    focals, ours = _COLMAP_MODELS[model.upper()]
    width, height, *numbers = map(float, text.split())
    cx, cy, *distortion = numbers[focals:]
    intrinsics = numbers[0], numbers[focals - 1], cx - 0.5, cy - 0.5
    return CalibratedView(
        name, lens_from(path, (width, height), intrinsics, distortion + [0.0] * (4 - len(distortion)), ours)
    )


def _few(cameras: list[Any]) -> list[Any]:
    if len(cameras) > _MOST_VIEWS:
        raise ValueError(f"it has {len(cameras)} cameras, over the limit of {_MOST_VIEWS}")
    return cameras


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
