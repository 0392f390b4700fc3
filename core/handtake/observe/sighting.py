"""A hand's joints as one of the cameras sees them."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.footage.clip import Shot
from handtake.geometry.camera import Camera, nearest_pixels
from handtake.geometry.rotation import unit
from handtake.lazy import lazy

_UNDER_SKIN = 0.008  # metres, of a joint
_REACH = 0.16  # metres: `Marks.reach` of an average hand
_CUT_OFF = 0.03  # of the reach: a joint this near the picture's edge may be beyond it


@dataclass(frozen=True, eq=False, slots=True)
class Marks:
    pixels: Array  # (21, 2)
    depths: Array  # (21,) beyond the wrist's, in pixels
    presence: float  # the chance that it is a hand
    right: float  # the chance that it is a right one

    @property
    def reach(self) -> float:
        """About a hand's length, in pixels, whichever way it is turned. It is the palm's, so a fist has it too."""
        joints = np.column_stack([self.pixels, self.depths])
        return max(reach_of(joints), 1.0)

    def side_odds(self, side: str) -> float:
        odds = np.log((self.right + 0.01) / (1.01 - self.right))
        return float(odds if side == "right" else -odds)


@dataclass(frozen=True, eq=False)
class Sighting:
    """It holds no picture, so a long clip's fit in memory."""

    view: int
    camera: Camera
    camera_from_first: Array
    marks: Marks
    distance: float | None = None  # metres to the wrist, if the depth tells
    doubted: tuple[int, ...] = ()  # joints whose marks are known to be wrong

    @classmethod
    def of(cls, shot: Shot, marks: Marks) -> "Sighting":
        camera, distance = shot.frame.camera, None
        u, v = nearest_pixels(camera, marks.pixels)
        readings = shot.frame.depth[v, u].astype(float)
        if (read := readings > 0).sum() > len(read) / 3:
            middle = np.percentile(readings[read], 40)  # what misses the hand lands behind it
            distance = float(np.percentile((readings - marks.depths * middle / camera.fx)[read], 40)) + _UNDER_SKIN
        return cls(shot.view, camera, shot.camera_from_first, marks, distance)

    @property
    def origin(self) -> Array:
        return -self.camera_from_first[:3, 3] @ self.camera_from_first[:3, :3]

    @property
    def rays(self) -> Array:
        return unit(self._points(np.ones(len(self.marks.pixels)))) @ self.camera_from_first[:3, :3]

    @property
    def inside(self) -> Array:
        """Marks the joints that are in the picture, and not doubted."""
        margin, pixels = _CUT_OFF * self.marks.reach, self.marks.pixels
        inside = ((pixels > margin) & (pixels + margin < (self.camera.width, self.camera.height))).all(1)
        inside[list(self.doubted)] = False
        return inside

    @lazy
    def worth(self) -> float:
        """From 0 to 1. The model makes up what is cut off, and then the rest is poor too."""
        return float(self.marks.presence**2 * self.inside.mean() ** 2)

    def lifted(self, size: float) -> Array:
        """(21, 3) from this camera alone: at the distance that the depth gives, or else that a hand of `size` needs."""
        distance = self.distance or _REACH * size * self.camera.fx / self.marks.reach
        depths = distance * (1 + self.marks.depths / self.camera.fx)
        return self._points(depths) @ self.camera_from_first[:3, :3] + self.origin

    def seen(self, points: Array) -> Array:
        return points @ self.camera_from_first[:3, :3].T + self.camera_from_first[:3, 3]

    def misses(self, joints: Array) -> Array:
        """How far from its mark each of `joints` shows, in lengths of the hand."""
        return np.linalg.norm(self.camera.project(self.seen(joints)) - self.marks.pixels, axis=1) / self.marks.reach

    def _points(self, depths: Array) -> Array:
        return self.camera.unproject(self.marks.pixels[:, 0], self.marks.pixels[:, 1], depths)


def reach_of(joints: Array) -> float:
    palm = np.linalg.norm(joints[[5, 9, 13, 17]] - joints[0], axis=1).mean()
    return float(1.1 * palm + 1.1 * np.linalg.norm(joints[5] - joints[17]))


def size_of(joints: Array) -> float:
    """Of the hand that has these (21, 3) joints, where 1 is an average one."""
    return reach_of(joints) / _REACH
