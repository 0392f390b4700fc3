"""What a person can say about footage, over what it says itself."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.calibration import read_calibration
from handtake.footage.focal import focal_pixels
from handtake.footage.intrinsics import USUAL_UNIT
from handtake.footage.lenses import fitted, lens_from
from handtake.footage.names import stem_of
from handtake.footage.source import Source, Stream
from handtake.geometry.lens import Lens
from handtake.numeric.arrays import Array

_RANGES = {"depth_unit": (1e-6, 10.0, "metres, such as 0.001"), "fps": (0.01, 10_000.0, "frames a second, such as 30")}
_RANGES["calibration_unit"] = 1e-6, 1e3, "metres, such as 0.001"


@dataclass(frozen=True)
class Options:
    """The arguments of `open_clip`. A take keeps them, to open its footage again."""

    color: bool = True
    calibration: str | None = None
    camera: str | None = None
    lens: Sequence[float] | str | None = None
    depth_unit: float | None = None
    fps: float | None = None
    mirrored: bool = False
    depth: bool = True
    sync: str | Sequence[float] = "auto"
    calibration_unit: float | None = None
    recording: str | None = None

    def __post_init__(self) -> None:
        if self.recording is not None and not isinstance(self.recording, str):
            raise HandtakeError(f"recording cannot be {self.recording!r}. Give its name.")
        for name, (low, high, meaning) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and low <= float(value) <= high):
                raise HandtakeError(f"{name} cannot be {value!r}. Give from {low:g} to {high:g} {meaning}.")
        if not (self.color or self.depth):
            raise HandtakeError("Without its colour and its depth, a clip has nothing left. Leave out only one.")
        lens = self.lens
        if isinstance(lens, str):
            focal_pixels(lens, (1, 1))
        elif lens is not None and not (
            isinstance(lens, list | tuple) and len(lens) in (1, 3, 4) and all(isinstance(n, Real) for n in lens)
        ):
            raise HandtakeError(
                f"lens cannot be {lens!r}. Give FX,FY,CX,CY, or F,CX,CY, or F alone, in pixels, or such as 26mm."
            )
        if self.camera is not None and not (self.calibration and isinstance(self.camera, str)):
            raise HandtakeError(
                f"camera is {self.camera!r}, which must be a name in a calibration. Give that file too."
            )

    def applied(self, source: Source, lens: Lens | None = None) -> Source:
        """`lens` is its own in a calibration of several cameras."""
        if not self.depth and source.depth:
            source = _color_alone(source)
        source = _with_lens(source, lens) if lens else source
        if not self.color and source.depth:
            source = replace(source, color=None, pairs=None)
        if self.calibration:
            source = self._calibrated(source, Path(self.calibration))
        if self.lens:
            given = [focal_pixels(self.lens, source.lead.size)] if isinstance(self.lens, str) else self.lens
            source = _as_measured(source, *(given[:2] if len(given) == 4 else (1, 1)))
            middle = [(side - 1) / 2 for side in source.lead.size]
            numbers = {1: [*given, *given, *middle], 3: [given[0], *given], 4: list(given)}
            source = _with_lens(source, lens_from("--lens", source.lead.size, numbers[len(given)]))
        if source.lead.lens is None and (shared := source.path.absolute().parent / "calibration.toml").is_file():
            with suppress(HandtakeError):  # it may be one of several cameras
                source = _with_lens(source, read_calibration(shared).view(stem_of(source.path), source.path).lens)
        if self.fps:
            source = replace(source, fps=float(self.fps), times=None)
        source = replace(source, unit=float(self.depth_unit)) if self.depth_unit else source
        lens = source.lead.lens
        return _with_lens(source, fitted(source.path, lens, source.lead.size)) if lens else source

    def _calibrated(self, source: Source, path: Path) -> Source:
        calibration = read_calibration(path)
        view = calibration.view(self.camera, source.path)
        source = _with_lens(source, view.lens)
        if own := calibration.intrinsics:
            usual = source.usual_unit or USUAL_UNIT
            source = replace(source, unit=own.unit or source.unit, fps=own.fps or source.fps, usual_unit=usual)
            if source.color and own.color and source.depth:
                source = replace(source, color=replace(source.color, lens=own.color))
                source = replace(source, color_from_depth=own.color_from_depth)
        if view.camera_from_world is None or source.world_from_camera is not None:
            return source
        if self.calibration_unit is None:
            unit = "metres" if calibration.unit == 1 else "millimetres"
            said = f"Results are in the world of {path}, whose lengths are taken to be {unit}."
            warnings.warn(said, HandtakeWarning, 2)
        return replace(source, world_from_camera=calibration.world_from_camera(view, self.calibration_unit))


def _color_alone(source: Source) -> Source:
    """Frames keep their numbers and their times. They are seen from where the colour camera is."""
    color, depth, pairs = source.color, source.lead, source.pairs
    if color is None or pairs is None:
        raise HandtakeError(f"{source.path} has no colour, so without its depth nothing is left. Leave out --no-depth.")

    def read(index: int) -> Array:
        if pairs[index] < 0:
            raise HandtakeError(f"{source.path} has no colour for it.")
        return color.read(int(pairs[index]))

    apart, path = source.color_from_depth, source.world_from_camera
    lens = color.lens if apart is not None or depth.lens is None else depth.lens
    if lens and apart is None and lens.camera.width:
        lens = replace(lens, camera=lens.camera.resized(*color.size))
    path = path if path is None or apart is None else path @ np.linalg.inv(apart)
    alone = Stream(depth.count, color.size, read, lens)
    return replace(source, depth=None, color=alone, pairs=None, color_from_depth=None, world_from_camera=path)


def _with_lens(source: Source, lens: Lens) -> Source:
    source = _as_measured(source, lens.camera.fx, lens.camera.fy)
    stream = replace(source.lead, lens=lens)
    return replace(source, depth=stream) if source.depth else replace(source, color=stream)


def _as_measured(source: Source, fx: float, fy: float) -> Source:
    """OpenCV does not stretch an anamorphic video, so a lens that it has measured is for the pixels as stored."""
    shown, stored = source.lead, source.lead.anamorphic
    if stored is None or min(fx, fy) <= 0:
        return source
    pixel_aspect = shown.size[0] / shown.size[1] * stored.size[1] / stored.size[0]
    return replace(source, color=stored) if abs(fy / fx - pixel_aspect) < abs(fy / fx - 1) else source
