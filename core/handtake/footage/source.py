"""What a reader finds in footage, as it is stored. `stored.StoredClip` makes frames of it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from handtake.errors import HandtakeError
from handtake.geometry.lens import Lens
from handtake.numeric.arrays import Array

GLIMPSE = 96  # pixels along each side
_PROBES = 5
_T = TypeVar("_T")
_PAIRED = 0.65  # of a frame's length: streams that run free are up to half of one apart


@dataclass(frozen=True, eq=False)
class Stream:
    count: int
    size: tuple[int, int]  # width and height
    read: Callable[[int], Array]  # stored depth values, or blue, green and red bytes; raises HandtakeError
    lens: Lens | None = None
    glimpse: Callable[[int], Array] | None = None  # the same picture, small and grey, if that is quicker to get
    anamorphic: "Stream | None" = None  # the same pictures as they are stored, if their pixels are not square


@dataclass(frozen=True, eq=False)
class Source:
    """Its frames are the depth's pictures, or the colour's if it has no depth. None means that it does not say."""

    path: Path
    kind: str  # in words, such as "a RealSense recording"
    depth: Stream | None = None
    color: Stream | None = None
    times: Array | None = None  # seconds
    numbers: Array | None = None  # without times: each frame's place in an even count, if some are missing
    fps: float | None = None
    unit: float | None = None  # metres in a stored value of 1
    usual_unit: float | None = None  # what such footage has when it does not say
    pairs: Array | None = None  # each frame's colour picture, or -1
    color_from_depth: Array | None = None  # (4, 4), unless the colour is registered already
    world_from_camera: Array | None = None  # (4, 4), or (F, 4, 4) for a camera that moves
    down: Array | None = None  # in that world
    sound: Path | None = None
    packed_sound: Callable[[], bytes] | None = None  # an M4A file inside the footage
    lens_fault: str = ""  # why its own lens file could not be read
    timecode: float | None = None  # of its first frame, in seconds
    focal_mm: float | None = None  # the full-frame equivalent, which is rough and yields to any other lens

    @property
    def lead(self) -> Stream:
        stream = self.depth or self.color
        assert stream
        return stream

    def color_at(self, frame: int) -> Array:
        """That frame's colour picture, as it is stored."""
        index = frame if self.pairs is None else int(self.pairs[frame])
        if self.color is None or index < 0:
            raise HandtakeError(f"{self.path} has no colour for it.")
        return self.color.read(index)


def stream_of(count: int, read: Callable[[int], Array], lens: Lens | None = None) -> Stream:
    """Its size is that of the first picture that can be read."""
    height, width = first_picture(count, read).shape[:2]
    return Stream(count, (width, height), read, lens)


def first_picture(count: int, read: Callable[[int], _T]) -> _T:
    errors = []
    for index in dict.fromkeys([*range(min(_PROBES, count)), count // 2]):
        try:
            return read(index)
        except HandtakeError as error:
            errors.append(error)
    raise errors[0]


def period_of(times: Array) -> float | None:
    """Seconds from one frame to the next where none was dropped."""
    steps = np.diff(times)
    steps = steps[(steps > 1e-4) & (steps < 100)]
    if not len(steps):
        return None
    return float(steps[steps < 1.5 * np.percentile(steps, 30, method="lower")].mean())


def paired(times: Array, color_times: Array) -> Array:
    """The colour picture nearest to each of `times`, or -1 if none is of that moment."""
    order = np.argsort(color_times)
    ordered = color_times[order]
    nearest = np.searchsorted((ordered[1:] + ordered[:-1]) / 2, times)
    return np.where(np.abs(ordered[nearest] - times) <= _PAIRED * (period_of(times) or 0.1), order[nearest], -1)
