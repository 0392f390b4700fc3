"""`intrinsic.json`: Open3D's layout, with the keys that docs/footage.md adds."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.lenses import lens_from
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import is_rigid
from handtake.numeric.arrays import Array
from handtake.support.files import parsing, read_text, replacing

VERSION = 1
EXAMPLE = (
    '{"width": 640, "height": 480, "intrinsic_matrix": [fx, 0, 0, 0, fy, 0, cx, cy, 1], "depth_scale": 1000, "fps": 30}'
)
USUAL_UNIT = 0.001  # Open3D's
_RANGES = {"depth_scale": (0.1, 1e6), "fps": (0.01, 10_000)}


@dataclass(frozen=True, eq=False)
class Intrinsics:
    lens: Lens
    unit: float | None = None  # metres
    fps: float | None = None
    color: Lens | None = None  # with the next, where colour is not registered to depth
    color_from_depth: Array | None = None

    @classmethod
    def read(cls, path: Path) -> "Intrinsics":
        with parsing(path, "a lens file", f"It should look like {EXAMPLE}"):
            data = _lowered(json.loads(read_text(path)))
            if _is_number(version := data.get("handtake_version")) and version > VERSION:
                raise HandtakeError(f"{path} is of version {version}, from a newer handtake. Upgrade.")
            if _is_number(scale := data.get("depth_scale")) and 0 < scale < _RANGES["depth_scale"][0]:
                raise HandtakeError(
                    f'{path} gives "depth_scale" as {scale:g}, which looks like the length of one unit. '
                    f"Give the number of units in a metre: {1 / scale:g}."
                )
            for key, (low, high) in _RANGES.items():
                if key in data and not (_is_number(data[key]) and low <= data[key] <= high):
                    raise ValueError(f'"{key}" must be a number from {low:.10g} to {high:.10g}')
            lens, unit, fps = _lens(path, data), scale and 1 / scale, data.get("fps") and float(data["fps"])
            if "color_from_depth" not in data:
                return cls(lens, unit, fps)
            color_from_depth = np.array(data["color_from_depth"], float).reshape(4, 4)
            if not is_rigid(color_from_depth):
                raise ValueError('"color_from_depth" is not a rigid transform')
            return cls(lens, unit, fps, _lens(path, _lowered(data["color"])), color_from_depth)

    def write(self, path: Path) -> None:
        data = _described(self.lens) | {"depth_scale": self.unit and round(1 / self.unit, 6), "fps": self.fps}
        if self.color and self.color_from_depth is not None:
            data |= {"color": _described(self.color), "color_from_depth": self.color_from_depth.tolist()}
        with replacing(path) as draft:
            stated = {key: value for key, value in data.items() if value is not None}
            draft.write_text(json.dumps(stated | {"handtake_version": VERSION}, indent=1), "utf-8")


def _lens(path: Path, data: dict[str, Any]) -> Lens:
    matrix = data.get("intrinsic_matrix")
    if not (isinstance(matrix, list) and len(matrix) == 9):
        raise ValueError('it has no "intrinsic_matrix" of nine numbers')
    if strays := [value for value in matrix if not _is_number(value)]:
        raise ValueError(f'it has {json.dumps(strays[0])[:40]} in its "intrinsic_matrix", where a number must be')
    if not all(_is_number(data.get(key)) for key in ("width", "height")):
        raise ValueError('"width" and "height" must be numbers')
    by_rows = (matrix[2] or matrix[5]) and not (matrix[6] or matrix[7])
    numbers = [matrix[k] for k in ((0, 4, 2, 5) if by_rows else (0, 4, 6, 7))]
    bending = data.get("distortion", ()), data.get("distortion_model", "opencv")
    return lens_from(path, (data["width"], data["height"]), numbers, *bending)


def _described(lens: Lens) -> dict[str, Any]:
    c = lens.camera
    data = {"width": c.width, "height": c.height, "intrinsic_matrix": [c.fx, 0, 0, 0, c.fy, 0, c.cx, c.cy, 1]}
    return data | ({"distortion": lens.distortion, "distortion_model": lens.model} if lens.distorts else {})


def _lowered(parsed: Any) -> dict[str, Any]:
    if not isinstance(parsed, dict):
        raise ValueError("it does not hold a JSON object")
    return {key.strip().lower(): value for key, value in parsed.items()}


def _is_number(value: Any) -> TypeGuard[float]:
    return type(value) in (int, float) and abs(value) < 1e100
