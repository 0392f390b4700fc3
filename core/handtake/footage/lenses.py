"""Making a lens from numbers that a file or a person gave."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.limits import check_size
from handtake.geometry.camera import Camera
from handtake.geometry.lens import COEFFICIENTS, MODELS, Lens

_MEND = "Correct it, or give the lens with --lens or --calibration."


def lens_from(
    name: object,
    size: Sequence[float] | None,
    focal_and_centre: Sequence[float],
    distortion: Sequence[float] = (),
    model: str = "opencv",
) -> Lens:
    """`focal_and_centre` is fx, fy, cx, cy. With no `size`, the lens has none until it is `fitted`."""
    numbers = np.array([*((0, 0) if size is None else size), *focal_and_centre, *distortion], float)
    if not (np.abs(numbers) < 1e9).all():
        raise HandtakeError(f"{name} has {numbers[~(np.abs(numbers) < 1e9)][0]:g} in its lens. {_MEND}")
    if model not in MODELS:
        raise HandtakeError(f"{name} has the lens model {model!r}, which is not one of {', '.join(MODELS)}. {_MEND}")
    width, height, fx, fy, cx, cy, *bending = numbers.tolist()
    if any(bending[COEFFICIENTS:]):
        ignored = f"{name} has {len(bending)} distortion coefficients, and only the first {COEFFICIENTS} are used."
        warnings.warn(ignored, HandtakeWarning, stacklevel=2)
    kept = tuple(bending[:COEFFICIENTS]) if any(bending) else ()
    lens = Lens(Camera(int(width), int(height), fx, fy, cx, cy), kept, model)
    return lens if size is None else _checked(name, lens)


def fitted(name: object, lens: Lens, size: tuple[int, int]) -> Lens:
    """For pictures of `size`, which may have been scaled since the lens was measured."""
    camera, (width, height) = lens.camera, size
    if not camera.width:
        return _checked(name, replace(lens, camera=replace(camera, width=width, height=height)))
    if (camera.width, camera.height) == size:
        return lens
    sizes = f"The pictures of {name} are {width} by {height}, but the lens is for {camera.width} by {camera.height}"
    if abs(camera.width * height / (camera.height * width) - 1) > 0.01:
        raise HandtakeError(f"{sizes}. Give the lens of the pictures as they are stored.")
    warnings.warn(f"{sizes}. It is scaled to them, which is wrong if they were cropped.", HandtakeWarning, stacklevel=2)
    return replace(lens, camera=camera.resized(width, height))


def _checked(name: object, lens: Lens) -> Lens:
    c = lens.camera
    check_size(name, c.width, c.height)
    mend = f"For millimetres, write {c.fx:g}mm." if name == "--lens" else _MEND
    if not (all(0.1 < focal / max(c.width, c.height) < 100 for focal in (c.fx, c.fy)) and 0.2 < c.fx / c.fy < 5):
        raise HandtakeError(f"{name} gives focal lengths of {c.fx:g} and {c.fy:g}, which cannot be in pixels. {mend}")
    centre = f"{name} puts the picture's centre at {c.cx:g}, {c.cy:g}"
    if abs(c.cx) > 4 * c.width or abs(c.cy) > 4 * c.height:
        raise HandtakeError(f"{centre}, far outside it. {_MEND}")
    if not (0 < c.cx < c.width and 0 < c.cy < c.height):
        outside = f"{centre}, which is not inside it. Correct it, unless the pictures were cropped."
        warnings.warn(outside, HandtakeWarning, stacklevel=2)
    return lens
