"""The Azure Kinect's `.mkv`: raw depth and colour as video streams, with the factory's calibration attached."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import av
import numpy as np

from handtake.errors import HandtakeError
from handtake.footage import video
from handtake.footage.decoding import opened
from handtake.footage.lenses import lens_from
from handtake.footage.source import Source, paired, stream_of
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import is_rigid, rigid
from handtake.support.files import parsing
from handtake.support.progress import Progress

_WHAT, _MEND = "an Azure Kinect recording", "Copy it again."
# A narrow depth mode is cut from the sensor: the sensor's width in that mode's pixels, and the cut's corner.
_NARROW = {(640, 576): (1024, 192, 180), (320, 288): (512, 96, 90)}


def read(path: Path, progress: Progress) -> Source:
    """Any other .mkv is a plain video."""
    with parsing(path, "a video that can be read", _MEND, av.FFmpegError), opened(path) as container:
        named = {stream.metadata.get("title"): stream for stream in container.streams.video}
        if "DEPTH" not in named:
            return video.read(path, progress)
        depth, *colors = video.tracks_of(
            path, container, [named[k] for k in ("DEPTH", "COLOR") if k in named], progress
        )
        if not len(depth.times):
            raise ValueError("it is cut off before its first depth picture")
        stream, rate = stream_of(len(depth.times), depth.depth), named["DEPTH"].average_rate
        source = Source(path, _WHAT, stream, times=depth.times, fps=float(rate) if rate else None, unit=0.001)
        color = colors[0].colors() if colors and len(colors[0].times) else None
        try:
            with parsing(f"The calibration in {path}", "whole", "Give the lens with --lens or --calibration."):
                cameras = _cameras(container)
                source = replace(source, depth=replace(stream, lens=_lens(path, cameras["Depth"], stream.size)))
                if color is None:
                    return source
                place = cameras["PhotoVideo"]["Rt"]
                color_from_depth = rigid(np.reshape(place["Rotation"], (3, 3)), np.reshape(place["Translation"], 3))
                if not is_rigid(color_from_depth):
                    raise ValueError("it does not place the colour camera")
                color = replace(color, lens=_lens(path, cameras["PhotoVideo"], color.size))
        except HandtakeError as error:
            return replace(source, lens_fault=str(error))
        pairs = paired(depth.times, colors[0].times)
        return replace(source, color=color, color_from_depth=color_from_depth, pairs=pairs)


def _cameras(container: Any) -> dict[str, Any]:
    attached = {s.metadata.get("filename"): s for s in container.streams if s.type == "attachment"}
    calibration = json.loads(bytes(attached["calibration.json"].data).rstrip(b"\0"))["CalibrationInformation"]
    return {camera["Purpose"].removeprefix("CALIBRATION_CameraPurpose"): camera for camera in calibration["Cameras"]}


def _lens(path: Path, camera: dict[str, Any], size: tuple[int, int]) -> Lens:
    """The calibration is in shares of the whole sensor. Each mode scales that, and 16:9 colour is its middle."""
    cx, cy, fx, fy, k1, k2, k3, k4, k5, k6, _, _, p2, p1 = camera["Intrinsics"]["ModelParameters"][:14]
    shape = camera["SensorHeight"] / camera["SensorWidth"]
    width, left, top = _NARROW.get(size, (size[0], 0, (size[0] * shape - size[1]) / 2))
    numbers = fx * width, fy * width * shape, cx * width - left - 0.5, cy * width * shape - top - 0.5
    return lens_from(path, size, numbers, (k1, k2, p1, p2, k3, k4, k5, k6))
