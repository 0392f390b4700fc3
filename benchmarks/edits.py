"""Clips made from other clips, or from frames in memory."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from handtake.footage.clip import Clip, Frame


class Reel(Clip):
    def __init__(self, frames: Iterable[Frame], fps: float = 30.0) -> None:
        super().__init__()
        self._frames = [replace(frame, index=k, time=k / fps) for k, frame in enumerate(frames)]
        self.path, self.camera, self.fps = Path("reel"), self._frames[0].camera, fps
        self.times, self.has_color = np.arange(len(self._frames)) / fps, self._frames[0].color is not None

    def _read(self, index: int) -> Frame:
        return self._frames[index]


def edited(clip: Clip, order: Sequence[int], mirror: bool = False, blank: Collection[int] = ()) -> Reel:
    """The frames `order`, at the clip's own rate. Those at the places `blank` lose all their readings."""
    frames = []
    for place, frame in enumerate(filter(None, map(clip.frame, order))):
        if place in blank:
            frame = Frame(place, 0.0, frame.camera, np.zeros_like(frame.depth))
        frames.append(_mirrored(frame) if mirror else frame)
    return Reel(frames, clip.fps)


def _mirrored(frame: Frame) -> Frame:
    camera = replace(frame.camera, cx=frame.camera.width - 1 - frame.camera.cx)
    color = None if frame.color is None else frame.color[:, ::-1].copy()
    return Frame(frame.index, frame.time, camera, frame.depth[:, ::-1].copy(), lambda: color)
