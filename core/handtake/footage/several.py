"""A clip of several calibrated cameras: a folder with a calibration, and a folder or a file for each camera."""

import warnings
from collections.abc import Sequence
from copy import copy
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.calibration import CalibratedView, Calibration, read_calibration
from handtake.footage.clip import Clip, Frame, Shot
from handtake.footage.layout import CALIBRATIONS
from handtake.footage.matching import calibration_of, matched
from handtake.footage.options import Options
from handtake.footage.source import Source, period_of
from handtake.footage.stored import StoredClip
from handtake.footage.sync import aligned
from handtake.footage.timing import rate_of
from handtake.geometry.camera import Viewpoint
from handtake.geometry.rigid import rigid
from handtake.numeric.arrays import Array
from handtake.support.progress import Progress


class SeveralClip(Clip):
    """Its frames, and its `camera`, are the first camera's. The others give their pictures of the same moments."""

    def __init__(self, path: Path, sources: Sequence[Source], options: Options, progress: Progress) -> None:
        super().__init__()
        self.path, self.calibration = path, _calibration_of(path, options, sources)
        placed = matched(path, self.calibration, _at_one_rate(sources))
        own = replace(options, calibration=None, camera=None, lens=None, sync="auto", calibration_unit=None)
        prepared = [_prepared(source, view, own) for view, source in placed]
        if not (kept := [k for k, entry in enumerate(prepared) if entry]):
            raise HandtakeError(
                f"No camera of {path} has {'depth' if options.depth else 'colour'}. Leave out the flag."
            )
        self._names = [placed[k][0].name for k in kept]
        self._places, self._beside, ready = zip(*filter(None, prepared), strict=True)
        self.alignment = alignment = aligned(ready, options.sync, progress)
        if alignment.by == "timestamps" and not options.fps:  # they are truer than a video's own
            ready = tuple(replace(source, times=times) for source, times in zip(ready, alignment.times, strict=True))
        self.clips = [StoredClip(source, own) for source in ready]
        for clip, times in zip(self.clips[1:], alignment.times[1:], strict=True):
            clip.times = clip.times if options.fps and alignment.by == "timestamps" else times
        lead = self.clips[0]
        self.camera, self.times, self.fps, self.sound = lead.camera, lead.times, lead.fps, lead.sound
        self.has_color = any(clip.has_color for clip in self.clips)
        self.has_depth = any(clip.has_depth for clip in self.clips)
        self._numbers = [_nearest(alignment.times[0], times) for times in alignment.times]
        if apart := [name for name, own in zip(self._names, self._numbers, strict=True) if (own < 0).all()]:
            said = f"In {path}, {', '.join(apart)} filmed at no time that {self._names[0]} did. Check --sync."
            warnings.warn(said, HandtakeWarning, stacklevel=2)
        self.options = asdict(options) | {"sync": alignment.sync}
        if self.calibration.path.name.lower() not in CALIBRATIONS:  # a session may get another later
            self.options["calibration"] = str(self.calibration.path.absolute())
        self._place(options.calibration_unit or self.calibration.unit)

    def with_unit(self, unit: float) -> "SeveralClip":
        """The same clip, with `unit` metres in a length of 1 in its calibration."""
        clip = copy(self)
        clip.options = self.options | {"calibration_unit": unit}
        clip._place(unit)
        return clip

    def shots(self, index: int) -> list[Shot]:
        frames = (
            c.frame(int(n[index])) if n[index] >= 0 else None for c, n in zip(self.clips, self._numbers, strict=True)
        )
        return [Shot(view, frame, self._from_first[view]) for view, frame in enumerate(frames) if frame]

    def frame(self, index: int) -> Frame | None:
        return self.clips[0].frame(index)

    def _read(self, index: int) -> Frame:
        return self.clips[0]._read(index)

    def _place(self, unit: float) -> None:
        places = [b @ rigid(p[:3, :3], p[:3, 3] * unit) for p, b in zip(self._places, self._beside, strict=True)]
        self.unit, self.upright_from_world = unit, places[0]
        self.world_from_camera = np.linalg.inv(places[0])
        self._from_first = [np.eye(4), *(place @ self.world_from_camera for place in places[1:])]
        self.viewpoints = tuple(
            Viewpoint(name, clip.camera, np.linalg.inv(place))
            for name, clip, place in zip(self._names, self.clips, places, strict=True)
        )


def _calibration_of(path: Path, options: Options, sources: Sequence[Source]) -> Calibration:
    if options.mirrored or options.lens:
        raise HandtakeError(
            f"{path} has several cameras, so its calibration says it all. Give no --lens or --mirrored."
        )
    if options.calibration:
        return read_calibration(Path(options.calibration))
    return calibration_of(path, [source.path for source in sources])


def _at_one_rate(sources: Sequence[Source]) -> Sequence[Source]:
    """A camera that states no rate has that of the others, if they agree."""
    if len(rates := {rate_of(source) for source in sources} - {None}) != 1:
        return sources
    return [source if rate_of(source) else replace(source, fps=next(iter(rates))) for source in sources]


def _prepared(source: Source, view: CalibratedView, options: Options) -> tuple[Array, Array, Source] | None:
    """Its place in the calibration's unit, the move from there to the camera that is used, and it with its lens.

    A board is seen in colour, so where depth has a camera of its own the calibration is of the one beside it.
    """
    if not (source.depth and options.depth) and not (source.color and options.color):
        return None
    assert view.camera_from_world is not None
    source = replace(source, world_from_camera=None)
    if options.depth and source.depth and source.depth.lens and source.color_from_depth is not None:
        return view.camera_from_world, np.linalg.inv(source.color_from_depth), options.applied(source)
    return view.camera_from_world, np.eye(4), options.applied(source, view.lens)


def _nearest(wanted: Array, times: Array) -> Array:
    """The frame that is nearest to each of the `wanted` times, or -1 if none is of that moment."""
    numbers = np.round(np.interp(wanted, times, np.arange(len(times)))).astype(int)
    reach = 0.65 * max(period_of(times) or 0.1, period_of(wanted) or 0.1)
    return np.where(np.abs(times[numbers] - wanted) <= reach, numbers, -1)
