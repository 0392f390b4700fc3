"""The part of a frame around one hand, with each pixel labelled, and what terms read from it."""

import math
from dataclasses import dataclass

import numpy as np

from handtake.footage.clip import Frame
from handtake.geometry.camera import Camera
from handtake.geometry.plane import THICKNESS, heights, largest_plane
from handtake.numeric.arrays import Array, kernel, picked
from handtake.support.lazy import lazy

OTHER, FOREARM, HAND = range(3)

_PITCH = 0.0034  # metres: pixels are skipped while those that are left stay nearer together than this
_FLAT_SHARE = 0.4
_STEP = 0.008  # metres between neighbours, beyond a steep slope's, that part two surfaces


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Array  # (N, 3)
    normals: Array  # (N, 3), toward the camera
    labels: Array  # (N,)


@dataclass(frozen=True, eq=False)
class Patch:
    camera: Camera
    where: tuple[slice, slice]  # of the frame's pictures
    depth: Array
    labels: Array  # uint8: OTHER, FOREARM or HAND
    pitch: float  # metres between pixels, at the hand
    camera_from_first: Array | None = None  # if it is of another camera than the first

    @classmethod
    def around(cls, frame: Frame, centre: Array, reach: float, pitch: float = _PITCH) -> "Patch":
        """The pixels within `reach` metres of `centre`, all labelled OTHER. There may be none."""
        camera, (x, y, z) = frame.camera, centre.tolist()
        distance = max(z, 0.05)
        step, half = max(1, int(pitch * camera.fx / distance)), reach * math.hypot(x, y, z) / distance**2
        left, right = _span(x / max(z, 1e-6) * camera.fx + camera.cx, half * camera.fx, camera.width, step)
        top, bottom = _span(y / max(z, 1e-6) * camera.fy + camera.cy, half * camera.fy, camera.height, step)
        where = slice(top, bottom, step), slice(left, right, step)
        depth = np.ascontiguousarray(frame.depth[where])
        window = camera.window(left, top, depth.shape[1], depth.shape[0], step)
        return cls(window, where, depth, np.zeros(depth.shape, np.uint8), step * distance / camera.fx)

    @lazy
    def points(self) -> Array:
        """(H, W, 3) of every pixel."""
        return self.camera.points(self.depth)

    def points_at(self, mask: Array) -> tuple[Array, Array]:
        """The marked pixels' numbers, and their points."""
        pixels = mask.ravel().nonzero()[0]
        return pixels, self.points.reshape(-1, 3).take(pixels, 0)

    def colors(self, frame: Frame) -> Array:
        """(H, W, 3) of the frame that it was cut from, which must have colour."""
        if "_colors" not in vars(self):
            (rows, columns), picture = self.where, np.ascontiguousarray(frame.color)
            vars(self)["_colors"] = _cut(picture, rows.start, columns.start, rows.step, *self.depth.shape)
        return vars(self)["_colors"]

    @lazy
    def flat(self) -> Array:
        """Marks the pixels of a table or a wall: a plane that much of the patch's border lies on."""
        points = self.points
        border = np.concatenate([points[0], points[-1], points[:, 0], points[:, -1]])
        read = picked(border, border[:, 2] > 0)
        plane = largest_plane(read, _FLAT_SHARE * len(border) / max(len(read), 1), 40)
        return (
            np.zeros(self.depth.shape, bool) if plane is None else heights(points, plane) < THICKNESS / 2 * self.depth
        )

    def without_plane(self) -> "Patch":
        """With no label on a table or a wall."""
        return self.labelled(np.where(self.flat, OTHER, self.labels))

    def labelled(self, labels: Array) -> "Patch":
        patch = Patch(self.camera, self.where, self.depth, labels.astype(np.uint8), self.pitch)
        vars(patch).update({name: value for name, value in vars(self).items() if name in ("points", "flat", "_colors")})
        return patch

    @lazy
    def count(self) -> int:
        """Of the labelled pixels."""
        return int(np.count_nonzero(self.labels))

    @lazy
    def cloud(self) -> Cloud:
        return self.sample(self.count)

    def sample(self, most: int) -> Cloud:
        """Evenly from the labelled pixels, smoothed, without those that hang between two surfaces."""
        stride = max(self.count / max(most, 1), 1.0)
        return Cloud(*_cloud(self.depth, self.labels, self.camera.lens, _STEP + self.pitch, stride, most))

    @lazy
    def outline(self) -> Array:
        """(N, 3) column, row and 0 of the labelled pixels that have an unlabelled neighbour."""
        return _outline(self.labels, self.count)


def _span(middle: float, half: float, size: int, step: int) -> tuple[int, int]:
    """On a grid that is fixed to the picture, so that a still hand keeps its pixels."""
    low = int(min(max(0, middle - half), size - 1)) // step * step
    return low, int(min(max(low + 1, middle + half), 1e6))


@kernel
def _cut(picture: Array, top: int, left: int, step: int, height: int, width: int) -> Array:
    part = np.empty((height, width, 3), np.uint8)
    for v in range(height):
        row = picture[top + v * step, left:]
        for u in range(width):
            for c in range(3):
                part[v, u, c] = row[np.uintp(u * step), c]
    return part


@kernel
def _cloud(
    depth: Array, labels: Array, lens: tuple, step: float, stride: float, most: int
) -> tuple[Array, Array, Array]:
    """One labelled pixel from every `stride` of them. Steps of the golden ratio keep those from lining up."""
    fx, fy, cx, cy = lens
    points, normals, kinds = np.empty((most, 3)), np.empty((most, 3)), np.empty(most, np.uint8)
    count = passed = picks = due = 0
    for v in range(1, depth.shape[0] - 1):
        for u in range(1, depth.shape[1] - 1):
            passed += labels[v, u] != OTHER
            if passed <= due or labels[v, u] == OTHER or count == most:
                continue
            picks += 1
            due = int((picks + picks * 0.618034 - int(picks * 0.618034)) * stride)
            z = depth[v, u]
            rise = across = down = across_weight = down_weight = 0.0
            near = 0
            for dv in range(-1, 2):
                for du in range(-1, 2):
                    gap = depth[v + dv, u + du] - z
                    if abs(gap) < step:
                        near, rise = near + 1, rise + gap
                        across, across_weight = across + du * gap, across_weight + du * du
                        down, down_weight = down + dv * gap, down_weight + dv * dv
            if near < 6:
                continue
            x, y, z = (u - cx) / fx, (v - cy) / fy, z + (rise / 9 if near == 9 else 0.0)
            nx, ny = across / across_weight * fx / z, down / down_weight * fy / z
            nz = -1 - x * nx - y * ny
            scale = 1 / np.sqrt(nx * nx + ny * ny + nz * nz)
            points[count, 0], points[count, 1], points[count, 2] = x * z, y * z, z
            normals[count, 0], normals[count, 1], normals[count, 2] = nx * scale, ny * scale, nz * scale
            kinds[count] = labels[v, u]
            count += 1
    return points[:count], normals[:count], kinds[:count]


@kernel
def _outline(labels: Array, total: int) -> Array:
    outline, count = np.empty((total, 3)), 0
    for v in range(1, labels.shape[0] - 1):
        for u in range(1, labels.shape[1] - 1):
            if labels[v, u] and min(labels[v - 1, u], labels[v + 1, u], labels[v, u - 1], labels[v, u + 1]) == OTHER:
                outline[count, 0], outline[count, 1], outline[count, 2] = u, v, 0
                count += 1
    return outline[:count]
