"""`intrinsic.json`, in Open3D's layout."""

import json
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.files import read_text, replacing
from handtake.footage.clip import MAX_PIXELS
from handtake.geometry.camera import Camera

EXAMPLE = (
    '{"width": 640, "height": 480, "intrinsic_matrix": [fx, 0, 0, 0, fy, 0, cx, cy, 1], "depth_scale": 1000, "fps": 30}'
)
_ASSUMED = {"depth_scale": (1000.0, "depth is taken to be in millimetres"), "fps": (30.0, "the rate is taken to be 30")}
_RANGES = {"width": (16, MAX_PIXELS), "height": (16, MAX_PIXELS), "depth_scale": (10, 1e6), "fps": (0.01, 10_000)}


@dataclass(frozen=True)
class Intrinsics:
    camera: Camera
    depth_scale: float  # units in a metre
    fps: float

    @classmethod
    def read(cls, path: Path) -> "Intrinsics":
        def refuse(cause: str) -> HandtakeError:
            return HandtakeError(f"{path} {cause}. It should look like {EXAMPLE}")

        try:
            parsed = json.loads(read_text(path))
        except (ValueError, RecursionError) as error:
            raise refuse(f"is not JSON ({error})") from error
        if not isinstance(parsed, dict):
            raise refuse("does not hold a JSON object")
        data = {key.strip().lower(): value for key, value in parsed.items()}
        matrix = data.get("intrinsic_matrix")
        if not (isinstance(matrix, list) and len(matrix) == 9):
            raise refuse('has no "intrinsic_matrix" of nine numbers')
        if strays := [value for value in matrix if not _is_number(value)]:
            raise refuse(f'has {json.dumps(strays[0])[:40]} in its "intrinsic_matrix", where a number must be')
        if (matrix[2] or matrix[5]) and not (matrix[6] or matrix[7]):  # written row by row
            matrix = [matrix[3 * column + row] for row in range(3) for column in range(3)]
        for key, (value, meaning) in _ASSUMED.items():
            if key not in data:
                data[key] = value
                warnings.warn(f'{path} has no "{key}", so {meaning}. Add it if not.', HandtakeWarning, stacklevel=2)
        if _is_number(scale := data["depth_scale"]) and 0 < scale < 0.1:
            raise HandtakeError(
                f'{path} gives "depth_scale" as {scale:g}, which looks like the length of one unit. '
                f"Give the number of units in a metre: {1 / scale:g}."
            )
        for key, (low, high) in _RANGES.items():
            if not (_is_number(data.get(key)) and low <= data[key] <= high):
                raise refuse(f'needs "{key}" to be a number from {low:.10g} to {high:.10g}')
        camera = Camera(int(data["width"]), int(data["height"]), *(float(matrix[k]) for k in (0, 4, 6, 7)))
        if camera.width * camera.height > MAX_PIXELS:
            raise refuse(f"gives pictures of {camera.width} by {camera.height}, over the limit of {MAX_PIXELS} pixels")
        if not all(0.1 < focal / max(camera.width, camera.height) < 100 for focal in (camera.fx, camera.fy)):
            raise refuse(f"gives focal lengths of {camera.fx:g} and {camera.fy:g}, which cannot be in pixels")
        if abs(camera.cx) > 4 * camera.width or abs(camera.cy) > 4 * camera.height:
            raise refuse(f"puts the picture's centre at {camera.cx:g}, {camera.cy:g}, far outside it")
        if not (0 < camera.cx < camera.width and 0 < camera.cy < camera.height):
            outside = f"{path} puts the picture's centre at {camera.cx:g}, {camera.cy:g}, which is not inside it"
            warnings.warn(f"{outside}. Correct it, unless the pictures were cropped.", HandtakeWarning, stacklevel=2)
        return cls(camera, float(data["depth_scale"]), float(data["fps"]))

    def write(self, path: Path) -> None:
        c = self.camera
        data = {"width": c.width, "height": c.height, "intrinsic_matrix": [c.fx, 0, 0, 0, c.fy, 0, c.cx, c.cy, 1]}
        with replacing(path) as draft:
            draft.write_text(json.dumps(data | {"depth_scale": self.depth_scale, "fps": self.fps}, indent=1), "utf-8")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100 and math.isfinite(value)
