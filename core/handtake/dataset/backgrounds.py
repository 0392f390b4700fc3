"""What is behind the hands and, for Cycles, what lights them: the user's pictures, and panoramas."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.limits import MAX_FRAMES, MAX_PIECE_BYTES
from handtake.footage.pictures import as_color, exr_channels, picture_in
from handtake.geometry.camera import Camera
from handtake.numeric.arrays import Array
from handtake.support.files import parsing, read_bytes
from handtake.synth.color import linear

PANORAMA = ".exr"
SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", PANORAMA)
_WIDEST, _LEAST_CROP, _TRIES = 2048, 0.55, 10  # pixels of a panorama; a share of a picture's side; broken pictures


def pictures_in(places: Sequence[str]) -> list[Path]:
    """Files, and all the pictures in and below folders."""
    found = list[Path]()
    for place in map(Path, places):
        with parsing(place, "a picture, or a folder of them", "Check the path."):
            place.stat()
            own = sorted(p for p in place.rglob("*") if not p.name.startswith(".")) if place.is_dir() else [place]
        if not (own := [path for path in own if path.suffix.lower() in SUFFIXES]):
            raise HandtakeError(f"{place} gives no picture. Give files that end in {', '.join(SUFFIXES)}.")
        if len(found := found + own) > MAX_FRAMES:
            raise HandtakeError(f"The recipe has over {MAX_FRAMES} pictures, the limit. Leave out {place}.")
    return found


def drawn_from(paths: Sequence[Path], rng: np.random.Generator) -> tuple[Array, bool]:
    """A picture of bytes, or a linear one, and whether it is that: a panorama. A broken file gives way to the next."""
    first = int(rng.integers(len(paths)))
    for path in (paths[(first + k) % len(paths)] for k in range(min(len(paths), _TRIES))):
        try:
            whole = path.suffix.lower() == PANORAMA
            return panorama(path) if whole else as_color(picture_in(path)), whole
        except HandtakeError as error:
            warnings.warn(f"Left out a background. {error}", HandtakeWarning, stacklevel=2)
    raise HandtakeError(f"{paths[first]} cannot be read, nor can the pictures after it. Give other backgrounds.")


def cropped(picture: Array, camera: Camera, rng: np.random.Generator) -> Array:
    """A part of a picture of bytes, as linear light that fills the camera's."""
    scale = min(picture.shape[1] / camera.width, picture.shape[0] / camera.height) * rng.uniform(_LEAST_CROP, 1)
    width, height = max(int(camera.width * scale), 1), max(int(camera.height * scale), 1)
    left, top = rng.integers(picture.shape[1] - width + 1), rng.integers(picture.shape[0] - height + 1)
    part = picture[top : top + height, left : left + width][:, :: rng.choice([-1, 1])]
    return linear(
        cv2.resize(part, (camera.width, camera.height), interpolation=cv2.INTER_AREA if scale > 1 else cv2.INTER_CUBIC)
    )


@lru_cache(maxsize=10)
def panorama(path: Path) -> Array:
    """Linear blue, green and red, twice as wide as high."""
    with parsing(path, "a panorama", "Give an equirectangular EXR, with red, green and blue."):
        channels = exr_channels(read_bytes(path, MAX_PIECE_BYTES), path)
        picture = np.nan_to_num(np.dstack([channels[name] for name in "bgr"]).astype(np.float32), posinf=0).clip(0, 1e5)
        if not picture.any():
            raise ValueError("it is black")
    width = min(picture.shape[1], _WIDEST)
    return cv2.resize(picture, (width, max(width // 2, 1)), interpolation=cv2.INTER_AREA)
