"""A focal length as photographers give it: in millimetres on a full-frame camera, or as a field of view."""

import math
import re
from collections.abc import Mapping

from handtake.errors import HandtakeError

FULL_FRAME_MM = 36.0  # across the picture's longer side, as a new camera in Blender has it
_RANGE_MM = 6.0, 2000.0
_RANGE_DEGREES = 2.0, 140.0
_LENS = re.compile(r"(\d{1,9}(?:\.\d*)?)\s*(mm|(?:deg(?:rees)?|°)([\s-]*diagonal)?)")
_TAG = "focal_length.35mm_equivalent"


def focal_pixels(text: str, size: tuple[int, int]) -> float:
    """Of a lens such as 26mm, 70deg or 78deg-diagonal, for pictures of this size."""
    match = _LENS.fullmatch(text.strip().lower())
    if not match:
        raise HandtakeError(f"lens cannot be {text!r}. Write one such as 26mm, 70deg or 78deg-diagonal.")
    number = float(match[1])
    if match[2] == "mm":
        if not _RANGE_MM[0] <= number <= _RANGE_MM[1]:
            raise HandtakeError(
                f"lens cannot be {text!r}. Give its full-frame (35 mm) equivalent, from {_RANGE_MM[0]:g} to "
                f"{_RANGE_MM[1]:g}mm. A phone's main camera is about 26mm."
            )
        return number / FULL_FRAME_MM * max(size)
    if not _RANGE_DEGREES[0] <= number <= _RANGE_DEGREES[1]:
        raise HandtakeError(
            f"lens cannot be {text!r}. Give from {_RANGE_DEGREES[0]:g} to {_RANGE_DEGREES[1]:g}deg, or calibrate it."
        )
    across = math.hypot(*size) if match[3] else max(size)
    return across / 2 / math.tan(math.radians(number) / 2)


def stated_focal_mm(tags: Mapping[str, str]) -> float | None:
    """The full-frame equivalent, if a video's metadata has one that can be so."""
    for key, value in tags.items():
        match = re.fullmatch(r"(\d{1,4}(?:\.\d*)?)\s*(mm)?", value.strip())
        if _TAG in key.lower() and match and _RANGE_MM[0] <= float(match[1]) <= _RANGE_MM[1]:
            return float(match[1])
    return None
