"""What every reader gives: a clip, and its frames."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from handtake.errors import FootageLost, HandtakeError, HandtakeWarning
from handtake.geometry.camera import Camera, Viewpoint
from handtake.numeric.arrays import Array
from handtake.support.lazy import lazy

FARTHEST = 10.0  # metres; sensors mark "no reading" with zero or with a huge value
_STILL = np.eye(4)


@dataclass(frozen=True, eq=False)
class Frame:
    index: int
    time: float  # seconds
    camera: Camera
    depth: Array  # float32 metres, 0 where there is no reading
    read_color: Callable[[], Array | None] | None = None
    read_color_camera: "Callable[[], Shot | None] | None" = None  # where colour has a camera or a resolution of its own

    @classmethod
    def blank(cls, camera: Camera, index: int = 0) -> "Frame":
        return cls(index, 0.0, camera, np.zeros((camera.height, camera.width), np.float32))

    @property
    def depth_range(self) -> str:
        """In words, without the stray readings at either end."""
        readings = self.depth[self.depth > 0]
        return "from {:.2f} to {:.2f} m".format(*np.percentile(readings, (1, 99))) if len(readings) else "empty"

    @lazy
    def color(self) -> Array | None:
        """Blue, green and red bytes, registered to `depth`. It is decoded when first asked for."""
        return self.read_color() if self.read_color else None


@dataclass(frozen=True, eq=False)
class Shot:
    """What one of a clip's cameras saw at one moment."""

    view: int  # which camera
    frame: Frame
    camera_from_first: Array  # (4, 4), from the frame of the clip's first camera, in which tracking works

    @classmethod
    def of(cls, frame: Frame) -> "Shot":
        """Of the first camera."""
        return cls(0, frame, _STILL)

    @lazy
    def color_shot(self) -> "Shot":
        """The colour as its own camera saw it, at its own resolution. That frame's depth may be coarser."""
        own = self.frame.read_color_camera() if self.frame.read_color_camera else None
        return Shot(self.view, own.frame, own.camera_from_first @ self.camera_from_first) if own else self


class Clip(ABC):
    """Footage whose frames can be read in any order."""

    path: Path
    camera: Camera
    times: Array
    fps: float
    has_color: bool
    has_depth: bool = True  # without it, every frame's depth is empty
    sound: Path | None = None  # a file that starts with the first frame
    packed_sound: Callable[[], bytes] | None = None  # or such an M4A file, inside the footage
    world_from_camera: Array = np.eye(4)  # in the first frame
    camera_path: Array | None = None  # (F, 4, 4): the same in every frame, if the camera moves
    upright_from_world: Array = np.eye(4)  # to a space with y down, in which the camera starts at the origin
    viewpoints: tuple[Viewpoint, ...] = ()  # all its cameras, if it has several

    def __init__(self) -> None:
        self.options: dict[str, Any] = {}  # what `open_clip` needs to open it this way again
        self._broken: set[int] = set()

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[Frame]:
        return filter(None, map(self.frame, range(len(self))))

    def frames_at(self, times: Array) -> list[int]:
        """The number of the frame nearest to each of `times`."""
        return np.round(np.interp(times, self.times, np.arange(len(self)))).astype(int).tolist()

    def cameras_at(self, indices: Sequence[int]) -> Array:
        """world_from_camera: one for each of these frames, or one for all if the camera is still."""
        return self.world_from_camera if self.camera_path is None else self.camera_path[list(indices)]

    def frame(self, index: int) -> Frame | None:
        """None, and one warning, if the frame is broken. Raises `FootageLost` if the rest has gone too."""
        if index not in self._broken:
            try:
                return self._read(index)
            except HandtakeError as error:
                if self._has_gone():
                    raise FootageLost(
                        f"{self.path} was moved, deleted or unplugged while it was being read. Put it back, and try "
                        "again."
                    ) from error
                self._broken.add(index)
                warnings.warn(f"Skipped frame {index}. {error}", HandtakeWarning, stacklevel=2)
        return None

    def shots(self, index: int) -> list[Shot]:
        """One for each camera that has a picture of this frame's moment."""
        frame = self.frame(index)
        return [Shot.of(frame)] if frame else []

    def _has_gone(self) -> bool:
        return False

    @abstractmethod
    def _read(self, index: int) -> Frame: ...
