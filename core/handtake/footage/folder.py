"""Footage kept as a folder of pictures: ours, Open3D's, TUM's, or a bare one."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage import lists, record3d
from handtake.footage.clip import Frame
from handtake.footage.intrinsics import USUAL_UNIT, Intrinsics
from handtake.footage.limits import MAX_LIST_BYTES
from handtake.footage.listing import entries_of, has_holes, numbers_in, series_in, times_in
from handtake.footage.pictures import as_color, as_depth, glimpse_in, holds_depth, picture_in
from handtake.footage.source import Source, Stream, first_picture, paired, stream_of
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import interpolated
from handtake.numeric.arrays import Array
from handtake.support.files import read_text, replacing

DEPTH_NAMES, COLOR_NAMES = ("depth", "depths"), ("color", "colour", "rgb", "image", "images")
LENS_FILES = ("intrinsic.json", "camera_intrinsic.json", "intrinsics.json")
_SOUND_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3", ".m4a")
_LAYOUT = "A clip's folder holds depth/ and perhaps color/, or the pictures themselves"
_MOST_SERIES = 8  # that are looked into, in a bare folder
_METRES_BELOW = 20  # floats that are mostly larger are in some other unit


@dataclass(frozen=True, eq=False)
class _Series:
    paths: list[Path]
    times: Array | None

    def depth(self, index: int) -> Array:
        return as_depth(picture_in(self.paths[index]), self.paths[index])

    def color(self, index: int) -> Array:
        return as_color(picture_in(self.paths[index]))

    def glimpse(self, index: int) -> Array:
        return glimpse_in(self.paths[index])


def read_folder(path: Path) -> Source:
    entries = entries_of(path)
    depths, colors = _named(entries, DEPTH_NAMES), _named(entries, COLOR_NAMES)
    if not depths:
        depths, loose = _bare(path)
        colors = colors or loose
    lead = depths or colors
    if lead is None:
        raise HandtakeError(f"{path} holds no pictures. {_LAYOUT}.")
    kind = "a TUM folder" if entries.keys() & {"depth.txt", "rgb.txt"} else "a folder of pictures"
    sound = next((entry for entry in entries.values() if entry.suffix.lower() in _SOUND_SUFFIXES), None)
    source = Source(path, kind, times=lead.times, numbers=_with_holes(lead), sound=sound)
    if depths:
        source = replace(source, depth=stream_of(len(depths.paths), depths.depth), usual_unit=_float_unit(depths))
    if colors:
        try:
            color = replace(stream_of(len(colors.paths), colors.color), glimpse=colors.glimpse)
            source = replace(source, color=color, pairs=_pairs(depths, colors) if depths else None)
        except HandtakeError as error:
            if not depths:
                raise
            warnings.warn(f"{error} Depth is used alone.", HandtakeWarning, stacklevel=2)
    if "metadata.json" in entries and '"K"' in (text := read_text(entries["metadata.json"], MAX_LIST_BYTES)):
        return record3d.described(replace(source, kind="a Record3D export"), text, numbers_in(lead.paths))
    return _with_poses(_with_lens(source, entries), entries)


def write_folder(path: Path, frames: Iterable[Frame], fps: float) -> None:
    """Store frames as a clip, with depth in millimetres."""
    for number, frame in enumerate(frames):
        if number == 0:
            Intrinsics(Lens(frame.camera), 0.001, fps).write(path / "intrinsic.json")
        pictures = {f"depth/{number:06}.png": np.round(frame.depth * 1000).astype(np.uint16)}
        if frame.color is not None:
            pictures[f"color/{number:06}.jpg"] = frame.color
        for name, picture in pictures.items():
            with replacing(path / name) as draft:
                draft.write_bytes(cv2.imencode(draft.suffix, picture)[1].tobytes())


def _named(entries: dict[str, Path], names: tuple[str, ...]) -> _Series | None:
    """The pictures that a list of one of these names gives, or else those in such a folder."""
    for name in names:
        if f"{name}.txt" in entries:
            times, paths = lists.picture_list(entries[f"{name}.txt"])
            return _Series(paths, times)
        if name in entries and entries[name].is_dir():
            if found := list(series_in(entries[name]).values()):
                if others := [path for paths in found[1:] for path in paths]:
                    odd = f"{others[0]}{f' and {len(others) - 1} more' * (len(others) > 1)}"
                    warnings.warn(f"Left out {odd}, not named like {found[0][0].name}.", HandtakeWarning, stacklevel=2)
                return _Series(found[0], times_in(found[0]))
            if names == DEPTH_NAMES:
                raise HandtakeError(f"{entries[name]} holds no pictures. Give depth as PNG, TIFF, EXR or NumPy files.")
    return None


def _bare(folder: Path) -> tuple[_Series | None, _Series | None]:
    """Depth and colour that lie side by side are told apart by what they hold."""
    found: dict[bool, _Series] = {}
    named = list(series_in(folder).items())[:_MOST_SERIES]
    for name, paths in sorted(named, key=lambda item: "depth" not in item[0]):
        with suppress(HandtakeError if len(named) > 1 else ()):  # type: ignore[arg-type]
            first = first_picture(len(paths), lambda index, paths=paths: picture_in(paths[index]))  # type: ignore[misc]
            if holds_depth(first) or "depth" not in name or len(named) == 1:
                found.setdefault(holds_depth(first), _Series(paths, times_in(paths)))
    if len(found) == 2 and len(found[False].paths) == 1 < len(found[True].paths):  # a thumbnail
        del found[False]
    return found.get(True), found.get(False)


def _with_holes(series: _Series) -> Array | None:
    numbers = numbers_in(series.paths) if series.times is None else None
    if numbers is None or not has_holes(numbers):
        return None
    warnings.warn(
        f"{series.paths[0].parent} skips {numbers[-1] - numbers[0] + 1 - len(numbers)} of its frame numbers, first "
        f"after {series.paths[np.argmax(np.diff(numbers) > 1)].name}. They count as dropped frames.",
        HandtakeWarning,
        stacklevel=2,
    )
    return numbers - numbers[0]


def _pairs(depths: _Series, colors: _Series) -> Array:
    """By time; else by number, unless there are as many of each and their numbers only start apart."""
    if depths.times is not None and colors.times is not None:
        return paired(depths.times, colors.times)
    ours, theirs = numbers_in(depths.paths), numbers_in(colors.paths)
    if len(depths.paths) == len(colors.paths) and (ours is None or theirs is None or ours[0] != theirs[0]):
        return np.arange(len(depths.paths))
    keys = [
        [path.stem for path in series.paths] if ours is None or theirs is None else numbers.tolist()  # type: ignore[union-attr]
        for series, numbers in ((depths, ours), (colors, theirs))
    ]
    places = {key: index for index, key in enumerate(keys[1])}
    return np.array([places.get(key, -1) for key in keys[0]])


def _float_unit(depths: _Series) -> float | None:
    first = first_picture(len(depths.paths), depths.depth)
    readings = first[(first > 0) & (first < 65_000)]
    return 1.0 if first.dtype.kind == "f" and not (len(readings) and np.median(readings) > _METRES_BELOW) else None


def _with_lens(source: Source, entries: dict[str, Path]) -> Source:
    """A lens file that cannot be read is a fault only if the lens is not given in another way."""
    file = next((entries[name] for name in LENS_FILES if name in entries), None)
    if file is None:
        return source
    try:
        own = Intrinsics.read(file)
    except HandtakeError as error:
        return replace(source, lens_fault=str(error))

    def fitted(stream: Stream | None, lens: Lens | None) -> Stream | None:
        return stream and replace(stream, lens=lens)

    source = replace(source, depth=fitted(source.depth, own.lens), unit=own.unit, fps=own.fps)
    source = replace(source, color=fitted(source.color, own.color if source.depth else own.color or own.lens))
    kind = "an Open3D folder" if file.name.lower() == "camera_intrinsic.json" else source.kind
    return replace(source, kind=kind, usual_unit=source.usual_unit or USUAL_UNIT, color_from_depth=own.color_from_depth)


def _with_poses(source: Source, entries: dict[str, Path]) -> Source:
    if "groundtruth.txt" in entries and source.times is not None:
        times, poses = lists.pose_list(file := entries["groundtruth.txt"])
        if times[-1] >= source.times[0] and times[0] <= source.times[-1]:
            return replace(source, world_from_camera=interpolated(poses, times, source.times))
    elif "trajectory.log" in entries:
        poses = lists.trajectory(file := entries["trajectory.log"])
        if len(poses) >= source.lead.count:
            return replace(source, world_from_camera=poses[: source.lead.count])
    else:
        return source
    warnings.warn(
        f"{file} does not cover the frames, so the camera is taken to be still.", HandtakeWarning, stacklevel=2
    )
    return source
