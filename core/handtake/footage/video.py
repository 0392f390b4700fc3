"""Videos, through FFmpeg, by their timestamps and not by the rate that they claim."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from handtake.arrays import Array
from handtake.errors import HandtakeWarning
from handtake.files import parsing
from handtake.footage.limits import MAX_PIXELS, check_frames, check_size
from handtake.footage.source import GLIMPSE, Source, stream_of
from handtake.progress import Progress

SUFFIXES = (".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi", ".mts", ".m2ts", ".mpg", ".mpeg", ".wmv")
MEND = "Copy or export it again. An MP4 or MOV that was never finished has no index, and needs a repair tool."
# A playlist under a video's name would make FFmpeg open other files, or the network.
_OPTIONS = {"format_whitelist": "mov,matroska,avi,mpegts,mpeg,asf", "protocol_whitelist": "file"}
_OPTIONS |= {"max_pixels": str(MAX_PIXELS)}
_KEPT_BYTES = 32 << 20
_NEAR = 16  # frames that are decoded through, sooner than seek


def opened(path: Path) -> Any:
    return av.open(f"file:{path.absolute()}", options=_OPTIONS, metadata_errors="replace")


def read(path: Path, progress: Progress) -> Source:
    with parsing(path, "a video that can be read", MEND, av.FFmpegError), opened(path) as container:
        if not container.streams.video:
            raise ValueError("it has no pictures")
        (track,) = tracks_of(path, container, [container.streams.best("video")], progress)
        if not len(track.times):
            raise ValueError("it has no frames")
        stream, sound = stream_of(len(track.times), track.color), path if container.streams.audio else None
        stream = replace(stream, glimpse=track.glimpse)
        return Source(path, "a video", color=stream, times=track.times, sound=sound, timecode=_timecode(container))


def _timecode(container: Any) -> float | None:
    """HH:MM:SS:FF counts frames at a whole rate. With a semicolon, it skips some numbers in most minutes."""
    video = container.streams.best("video")
    texts = [
        v
        for part in (video, container, *container.streams)
        for k, v in part.metadata.items()
        if k.lower() == "timecode"
    ]
    match, rate = re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})", texts[0] if texts else ""), video.guessed_rate
    if not (match and rate):
        return None
    minutes = int(match[1]) * 60 + int(match[2])
    skipped = round(rate / 15) * (minutes - minutes // 10) * (match[4] != ":")
    return float(((minutes * 60 + int(match[3])) * round(rate) + int(match[5]) - skipped) / rate)


def tracks_of(path: Path, container: Any, streams: list[Any], progress: Progress) -> list["Track"]:
    """Reads through the file once, without decoding, for the time of every frame."""
    stamps: dict[int, set[int]] = {stream.index: set() for stream in streams}
    for stream in streams:
        if stream.codec_context is None:
            raise ValueError("FFmpeg does not know its codec")
        check_size(path, stream.codec_context.width or 1, stream.codec_context.height or 1)
    total, damaged = path.stat().st_size, False
    try:
        for packet in container.demux(streams):
            stamp = packet.dts if packet.pts is None else packet.pts
            damaged |= packet.is_corrupt
            if packet.size and stamp is not None and not (packet.is_corrupt or packet.is_discard):
                stamps[packet.stream.index].add(stamp)
                check_frames(path, len(stamps[packet.stream.index]))
                progress("Opening", max(packet.pos or 0, 0) >> 20, (total >> 20) + 1)
    except av.FFmpegError:
        damaged = True
    ends = [max(stamps[stream.index], default=0) * stream.time_base for stream in streams]
    if damaged or max(ends) + 2 < (container.duration or 0) / av.time_base:
        warnings.warn(f"{path} is cut off or damaged. What it holds is used.", HandtakeWarning, stacklevel=2)
    return [Track(path, stream.index, sorted(stamps[stream.index]), float(stream.time_base)) for stream in streams]


class Track:
    """One stream's frames, in any order."""

    def __init__(self, path: Path, number: int, stamps: list[int], tick: float) -> None:
        self.times = np.array(stamps, float) * tick
        self._path, self._number, self._stamps = path, number, stamps
        self._container: Any = None
        self._frames: Iterator[Any] = iter(())
        self._passed: dict[int, Any] = {}  # the last frames on the way to the one that was sought, for a pass backward
        self._shrinker = VideoReformatter()
        self._next = -_NEAR  # the frame that decoding would come to

    def color(self, index: int) -> Array:
        """Turned upright, as a player would show it."""
        with self._parsing():
            frame = self._frame(index)
            return np.ascontiguousarray(np.rot90(frame.to_ndarray(format="bgr24"), round(frame.rotation / 90)))

    def glimpse(self, index: int) -> Array:
        with self._parsing():
            frame = self._frame(index)
            return self._shrinker.reformat(frame, GLIMPSE, GLIMPSE, "gray", interpolation="AREA").to_ndarray()

    def depth(self, index: int) -> Array:
        with self._parsing():
            return self._frame(index).to_ndarray(format="gray16le")

    def _parsing(self) -> Any:
        return parsing(f"A picture in {self._path}", "whole", "Copy the file again.", av.FFmpegError)

    def _frame(self, index: int) -> Any:
        wanted, onward = self._stamps[index], 0 <= index - self._next < _NEAR
        if wanted in self._passed:
            return self._passed[wanted]
        self._passed = {}
        self._next = -_NEAR
        # A seek may land late, so it is tried again from further back, and at last from the start.
        for back in (*([None] if onward else []), 0, 4 * _NEAR, index):
            if back is not None:
                self._frames = self._decoded(index - back)
            for frame in self._frames:
                stamp = frame.dts if frame.pts is None else frame.pts
                if stamp == wanted:
                    self._next = index + 1
                    return frame
                if stamp is not None and stamp > wanted:
                    break
                self._passed[stamp] = frame
                if len(self._passed) * sum(plane.buffer_size for plane in frame.planes) > _KEPT_BYTES:
                    del self._passed[next(iter(self._passed))]
        raise ValueError("it cannot be decoded")

    def _decoded(self, index: int) -> Iterator[Any]:
        if self._container and index <= 0:
            self._container.close()
        if not self._container or index <= 0:
            self._container = opened(self._path)
        stream = self._container.streams[self._number]
        if index > 0:
            self._container.seek(self._stamps[index], stream=stream)
        for packet in self._container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                continue
