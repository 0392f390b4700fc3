"""What RealSense's two kinds of recording, and its cameras, have in common."""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.lenses import lens_from
from handtake.footage.limits import check_frames, check_size
from handtake.footage.pictures import as_color, as_depth
from handtake.footage.source import Source, Stream, paired, stream_of
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import is_rigid
from handtake.numeric.arrays import Array

WHAT, MEND = "a RealSense recording", "Copy it again, or record it with RealSense's own tools or handtake record."
_TOPIC = re.compile(r"(/device_0/sensor_[0-9]+)/(?:(Depth|Color)_[0-9]+/(.+)|option/Depth[ _]Units/value)")
# The SDK projects through its "inverse" model just as through its "modified" one.
_MODELS = {"none": "opencv", "brownconrady": "opencv", "kannalabrandt4": "fisheye"}
_MODELS |= {"modifiedbrownconrady": "realsense", "inversebrownconrady": "realsense"}
_ENCODINGS = {  # bytes in a pixel, and how to make blue, green and red of them
    "bgr8": (3, None),
    "rgb8": (3, cv2.COLOR_RGB2BGR),
    "bgra8": (4, cv2.COLOR_BGRA2BGR),
    "rgba8": (4, cv2.COLOR_RGBA2BGR),
    "yuyv": (2, cv2.COLOR_YUV2BGR_YUY2),
    "yuv422_yuy2": (2, cv2.COLOR_YUV2BGR_YUY2),
    "uyvy": (2, cv2.COLOR_YUV2BGR_UYVY),
    "yuv422": (2, cv2.COLOR_YUV2BGR_UYVY),
    "mono8": (1, cv2.COLOR_GRAY2BGR),
    "y8": (1, cv2.COLOR_GRAY2BGR),
    "8uc1": (1, cv2.COLOR_GRAY2BGR),
}


@dataclass(eq=False)
class Channel:
    """What a recording has said so far of its depth or its colour."""

    lens: Lens | None = None
    fps: float | None = None
    from_reference: Array = field(default_factory=lambda: np.full((4, 4), np.nan))
    places: dict[int, Any] = field(default_factory=dict)  # of each picture, by the nanosecond at which it arrived
    stamps: dict[int, float] = field(default_factory=dict)  # seconds on the camera's own clock, by the same


@dataclass(eq=False)
class Contents:
    path: Path
    channels: dict[str, Channel] = field(default_factory=lambda: defaultdict(Channel))
    unit: float | None = None
    lens_fault: str = ""
    damaged: bool = False

    def set_lens(self, stream: str, *numbers: Any) -> None:
        try:
            self.channels[stream].lens = realsense_lens(self.path, *numbers)
        except HandtakeError as error:
            self.lens_fault = str(error)

    def source(self, read: Callable[[Any], Array]) -> Source:
        """`read` decodes the picture at a place."""
        depth, color = self.channels["Depth"], self.channels["Color"]
        if not (depth.places or color.places):
            raise ValueError("it is cut off before its first frame" if self.damaged else "it has no depth or colour")
        if self.damaged:
            warnings.warn(f"{self.path} is cut off or damaged. What it holds is used.", HandtakeWarning, stacklevel=2)
        lead = depth if depth.places else color
        source = Source(self.path, WHAT, times=_pictures(lead)[0], fps=lead.fps, lens_fault=self.lens_fault)
        if color.places:
            source = replace(source, color=self._stream(color, lambda place: as_color(read(place))))
        if depth.places:
            stream = self._stream(depth, lambda place: as_depth(read(place), self.path))
            source = replace(source, depth=stream, unit=self.unit if 1e-6 <= (self.unit or 0) <= 1 else None)
        if not (depth.places and color.places):
            return source
        if not (color.lens and is_rigid(color.from_reference) and is_rigid(depth.from_reference)):
            warnings.warn(f"{self.path} does not place its colour camera. Depth is used alone.", HandtakeWarning, 2)
            return replace(source, color=None)
        pairs = paired(_pictures(depth)[0], _pictures(color)[0])
        if (pairs < 0).all():  # the two have clocks of their own
            pairs = paired(_pictures(depth)[1] / 1e9, _pictures(color)[1] / 1e9)
        return replace(source, pairs=pairs, color_from_depth=color.from_reference @ np.linalg.inv(depth.from_reference))

    def _stream(self, channel: Channel, read: Callable[[Any], Array]) -> Stream:
        places = [channel.places[arrival] for arrival in _pictures(channel)[1].tolist()]
        check_frames(self.path, len(places))
        return stream_of(len(places), lambda index: read(places[index]), channel.lens)


def topic_parts(topic: str) -> tuple[str, str]:
    """A stream and what is said of it, such as ("Depth", "info") or ("Depth", "unit"). Empty for what we do not use."""
    match = _TOPIC.fullmatch(topic)
    return ("", "") if not match else (match[2], match[3]) if match[2] else ("Depth", "unit")


def realsense_lens(
    name: object, size: Sequence[float], focal_and_centre: Sequence[float], distortion: Sequence[float], model: str
) -> Lens:
    plain = re.sub(r"[^a-z0-9]", "", model.lower())
    kept = () if plain == "none" else distortion[: 4 if plain == "kannalabrandt4" else 5]
    known = _MODELS.get(plain, model if any(distortion) else "opencv")
    return lens_from(name, size, focal_and_centre, kept, known)


def pixels(name: object, data: bytes | memoryview, width: int, height: int, stride: int, encoding: str) -> Array:
    """A raw picture, as 16-bit depth or as blue, green and red."""
    check_size(name, width, height)
    rows = np.frombuffer(data, np.uint8, height * stride).reshape(height, stride)
    if encoding.lower() in ("z16", "mono16", "16uc1"):
        return rows[:, : 2 * width].copy().view("<u2").reshape(height, width)
    if encoding.lower() not in _ENCODINGS:
        raise HandtakeError(f"{name} has pictures in the format {encoding!r}. Record depth as Z16, and colour as RGB8.")
    size, conversion = _ENCODINGS[encoding.lower()]
    picture = rows[:, : size * width].reshape(height, width, size)
    return picture.copy() if conversion is None else cv2.cvtColor(picture, conversion)


def _pictures(channel: Channel) -> tuple[Array, Array]:
    """Their times and their arrivals. A picture that was stored twice counts once."""
    arrivals = sorted(channel.places)
    stamped = [arrival for arrival in arrivals if abs(channel.stamps.get(arrival, np.inf)) < 1e12]
    stamps = [channel.stamps[arrival] for arrival in stamped]
    if len(set(stamps)) < len(arrivals) / 2:
        return np.array(arrivals) / 1e9, np.array(arrivals)
    # A recording that was cut off may have a picture without its stamp.
    lag = np.interp(arrivals, stamped, np.array(stamps) - np.array(stamped) / 1e9)
    times = np.array([channel.stamps.get(arrival, np.inf) for arrival in arrivals])
    times = np.where(np.abs(times) < 1e12, times, np.array(arrivals) / 1e9 + lag)
    fresh = np.append(True, np.diff(times) != 0)
    return times[fresh], np.array(arrivals)[fresh]
