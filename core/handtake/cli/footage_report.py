"""Footage and calibrations, in words. What is not known is said, and is no error."""

from pathlib import Path

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.calibration import Calibration, is_calibration, read_calibration
from handtake.footage.clip import FARTHEST
from handtake.footage.layout import cameras_in
from handtake.footage.listing import entries_of
from handtake.footage.opening import open_source
from handtake.footage.options import Options
from handtake.footage.pictures import SUFFIXES as PICTURES
from handtake.footage.several import SeveralClip
from handtake.footage.source import Source, first_picture
from handtake.footage.stored import assumptions, unknowns
from handtake.footage.stray import is_scan
from handtake.footage.timing import USUAL_FPS, rate_of, times_of
from handtake.geometry.lens import Lens
from handtake.support.progress import Progress

_MOST_CLIPS = 16
_SAMPLED = 1500  # rows and columns of depth, at most
_UNEVEN = 0.25  # of a frame


def describe_footage(path: Path, options: Options, progress: Progress) -> str:
    if is_calibration(path) and not path.is_dir():
        return describe_calibration(read_calibration(path))
    entries = entries_of(path).values() if path.is_dir() else ()
    inside = cameras_in(path, options.recording)
    if len(inside) > 1:
        return _describe_several(path, inside, options, progress)
    files_only = entries and not inside and not any(e.is_dir() or e.suffix.lower() in PICTURES for e in entries)
    if files_only and any(map(is_calibration, entries)) and not is_scan(entries_of(path)):
        return describe_calibration(read_calibration(path))
    only = inside[0] if inside and inside[0].is_file() else path
    return describe_source(options.applied(open_source(only, progress)))


def describe_source(source: Source) -> str:
    fps, lead = rate_of(source) or USUAL_FPS, source.lead
    times = times_of(source, fps)
    holds = " and ".join(name for name, stream in (("depth", source.depth), ("colour", source.color)) if stream)
    lines = [f"{source.path}: {source.kind}, with {holds}"]
    lines.append(f"{_count(lead.count, 'frame')} at {fps:g} a second, {times[-1] + 1 / fps:.1f} s")
    if len(times) > 1 and np.ptp(steps := np.diff(times)) > _UNEVEN / fps:
        lines[-1] += f"; times are uneven, from {steps.min() * 1000:.0f} to {steps.max() * 1000:.0f} ms apart"
    if source.depth:
        lines += [f"Depth: {_size(lead.size)}, {_lens(lead.lens)}", f"  {_readings(source)}"]
    if color := source.color:
        lines.append(f"Colour: {_size(color.size)}" + f", {_lens(color.lens)}" * bool(color.lens or not source.depth))
        if source.focal_mm and not color.lens:
            lines[-1] = f"Colour: {_size(color.size)}, lens {source.focal_mm:g}mm (full-frame) by its metadata"
    if color and source.pairs is not None:
        pairs, apart = int((source.pairs >= 0).sum()), source.color_from_depth
        place = "registered to depth"
        if apart is not None:
            place = f"not registered as stored: its camera is {np.linalg.norm(apart[:3, 3]) * 1000:.0f} mm from depth's"
        lines.append(f"  {place}; {_count(pairs, 'frameset')} of depth with colour")
        lines[-1] += f", and {_count(lead.count - pairs, 'frame')} with no colour to match" * (pairs < lead.count)
    if (poses := source.world_from_camera) is not None and poses.ndim == 3:
        travel = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1).sum()
        lines.append(f"The camera moves, by {travel:.3f} m. Its poses are stored, so results are in its world")
    if source.sound or source.packed_sound:
        lines.append(f"Sound: {source.sound.name if source.sound else 'inside it'}")
    return "\n".join([*lines, *unknowns(source), *assumptions(source)])


def describe_calibration(calibration: Calibration) -> str:
    lines = [f"{calibration.path}: a calibration of {_count(len(calibration.views), 'camera')} ({calibration.kind})"]
    for view in calibration.views:
        camera, place = view.lens.camera, calibration.world_from_camera(view)
        size = _size((camera.width, camera.height)) if camera.width else "no size stated"
        where = "" if place is None else ", at {:z.3f}, {:z.3f}, {:z.3f} m".format(*place[:3, 3])
        lines.append(f"{view.name}: {size}, {_lens(view.lens)}{where}{', ignored' if view.ignored else ''}")
    if any(view.camera_from_world is not None for view in calibration.views):
        unit = "metres" if calibration.unit == 1 else "millimetres"
        lines.append(f"It states no unit. By their size, its lengths are taken to be {unit}")
    return "\n".join(lines)


def _describe_several(path: Path, clips: list[Path], options: Options, progress: Progress) -> str:
    parts, sources = [], []
    for clip in clips[:_MOST_CLIPS]:
        try:
            sources.append(open_source(clip, progress))
            parts.append(describe_source(options.applied(sources[-1])))
        except HandtakeError as error:
            parts.append(str(error))
    parts += [f"And {len(clips) - _MOST_CLIPS} more"] * (len(clips) > _MOST_CLIPS)
    top = [f"{path}: {len(clips)} clips or cameras"]
    try:
        if len(sources) == len(clips):
            top = _describe_together(SeveralClip(path, sources, options, progress))
    except HandtakeError as error:
        top.append(str(error))
    return "\n\n".join([*top, *parts])


def _describe_together(clip: SeveralClip) -> list[str]:
    times = clip.alignment.times
    shared = min(own[-1] for own in times) - max(own[0] for own in times) + 1 / clip.fps
    lines = [
        f"{clip.path}: a clip of {_count(len(clip.clips), 'camera')}: {', '.join(v.name for v in clip.viewpoints)}",
        f"{_count(len(clip), 'frame')} at {clip.fps:g} a second, which are those of {clip.viewpoints[0].name}",
        f"In step: {clip.alignment}. All film at once for {max(shared, 0):.1f} s",
    ]
    return ["\n".join(lines), describe_calibration(clip.calibration)]


def _readings(source: Source) -> str:
    first, unit = first_picture(source.lead.count, source.lead.read), source.unit or source.usual_unit
    first = first[:: 1 + first.shape[0] // _SAMPLED, :: 1 + first.shape[1] // _SAMPLED]
    stored = first[(first > 0) & (first != 65_535) & (first < (FARTHEST / unit if unit else 1e30))]
    name = "unknown" if unit is None else f"{unit:g} m" if unit >= 1 else f"{unit * 1000:g} mm"
    said = f"{first.dtype}, unit {name}{' (assumed)' * bool(unit and not source.unit)}; the first frame"
    if not len(stored):
        return f"{said} has no reading"
    low, high = np.percentile(stored.astype(float), (1, 99)) * (unit or 1)
    return f"{said} is from {low:.2f} to {high:.2f} m" if unit else f"{said} is from {low:.0f} to {high:.0f} units"


def _lens(lens: Lens | None) -> str:
    if lens is None:
        return "lens unknown"
    c = lens.camera
    bent = f", {lens.model} distortion {' '.join(f'{k:.4g}' for k in lens.distortion)}" if lens.distorts else ""
    return f"focal length {c.fx:.2f} by {c.fy:.2f}, centre {c.cx:.2f}, {c.cy:.2f}{bent}"


def _size(size: tuple[int, int]) -> str:
    return f"{size[0]}x{size[1]}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
