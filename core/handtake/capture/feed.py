"""A running camera's pictures, as they come."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handtake.capture.cameras import chosen_streams, explained, mode_of, name_of, sdk
from handtake.footage.intrinsics import Intrinsics
from handtake.footage.realsense import pixels, realsense_lens
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import rigid
from handtake.numeric.arrays import Array

_WAITING_SECONDS = 10  # of pictures that can wait for a slow disk
_PLAYED_AHEAD = 1  # pictures of a recording; it runs this far before its second sensor has started


@dataclass(frozen=True, eq=False)
class Picture:
    stream: str  # "depth" or "color"
    number: int  # the camera's own count
    time: float  # seconds on its clock
    pixels: Array  # as it is stored: 16-bit depth, or blue, green and red


class Feed:
    """It uses the sensors themselves and not the SDK's pipeline, which drops the frames that nobody waits for."""

    def __init__(self, device: Any, mode: str | None, color: bool) -> None:
        rs, self._device, self.name = sdk(), device, name_of(device)
        self.playback = device.as_playback() if device.is_playback() else None
        self._running: list[Any] = []
        self._began: float | None = None  # for a recording: when its clock read zero, on ours
        with explained(self.name):
            self._streams = chosen_streams(device, mode, color)
            sensor, depth = self._streams[0]
            self.mode, self.fps = mode_of(depth), float(depth.fps())
            unit = float(f"{sensor.get_option(rs.option.depth_units):.6g}")
            self.intrinsics = Intrinsics(self._lens(depth), unit, self.fps)
            for _, other in self._streams[1:]:
                self.intrinsics = replace(
                    self.intrinsics, color=self._lens(other), color_from_depth=_extrinsics(depth, other)
                )
        capacity = _PLAYED_AHEAD if self.playback else round(_WAITING_SECONDS * self.fps * len(self._streams))
        # Kept frames leave the SDK's own small pool, so those that wait here do not starve it.
        self._queue = rs.frame_queue(capacity, keep_frames=True)

    def start(self) -> None:
        groups: dict[tuple[int, ...], list[tuple[Any, Any]]] = {}
        for pair in self._streams:  # a D405 has depth and colour on one sensor
            groups.setdefault(tuple(p.unique_id() for p in pair[0].get_stream_profiles()), []).append(pair)
        with explained(self.name):
            if self.playback:
                self.playback.set_real_time(False)  # in real time it drops frames, so `next` keeps the pace
            for group in groups.values():
                group[0][0].open([profile for _, profile in group])
                self._running.append(group[0][0])
            for sensor in self._running:
                sensor.start(queue=self._queue)  # unnamed, it is taken for a Python callback, which waits for the GIL

    def next(self, seconds: float) -> Picture | None:
        """None if nothing comes in that time."""
        came, frame = self._queue.try_wait_for_frame(round(seconds * 1000))
        if not came:
            return None
        frame, profile, stamp = frame.as_video_frame(), frame.get_profile(), frame.get_timestamp() / 1000
        data = np.asarray(frame.get_data()).tobytes()
        size = frame.get_width(), frame.get_height()
        picture = pixels(self.name, data, *size, len(data) // size[1], profile.format().name)
        if self.playback and profile.stream_type().name == "depth":
            wait = stamp + (self._began or 0.0) - time.monotonic()
            if self._began is None or abs(wait) > 1:
                self._began, wait = time.monotonic() - stamp, 0.0
            time.sleep(max(wait, 0))
        return Picture(profile.stream_type().name, frame.get_frame_number(), stamp, picture)

    @property
    def played_out(self) -> bool:
        return bool(self.playback and self.playback.current_status() == sdk().playback_status.stopped)

    def stop(self) -> None:
        """A camera's pictures that are waiting can still be taken."""
        running, self._running = self._running, []

        def halt() -> None:
            for sensor in running:
                for step in (sensor.stop, sensor.close):
                    with suppress(RuntimeError):  # it may be gone
                        step()

        (halting := threading.Thread(target=halt, daemon=True)).start()
        deadline = time.monotonic() + 5
        while (halting.is_alive() and time.monotonic() < deadline) or (self.playback and self._queue.size()):
            if self.playback:  # it cannot stop while it waits for room in the queue
                self._queue.poll_for_frame()
            halting.join(0.005)

    def _lens(self, profile: Any) -> Lens:
        own = profile.get_intrinsics()
        numbers = own.fx, own.fy, own.ppx, own.ppy
        return realsense_lens(self.name, (own.width, own.height), numbers, own.coeffs, own.model.name)


def _extrinsics(depth: Any, color: Any) -> Array:
    own = depth.get_extrinsics_to(color)
    return rigid(np.reshape(own.rotation, (3, 3)).T, np.array(own.translation))  # column by column
