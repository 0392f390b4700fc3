"""No part of the hand lies where the camera saw empty space."""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.nearest import nearest
from handtake.model.hand import hand_vertices
from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import Patch
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene

_CLEAR = 0.006  # metres before the surface that was seen, beyond which a vertex is in empty space


@dataclass
class FreeSpace(PullTerm):
    """E = mean of rho(d^2) / (2 sigma^2), with d how far a vertex is into empty space.

    A vertex beside the hand is pulled to the plane through the camera and the nearest piece of its outline.
    One that floats before the hand is pushed back along its ray.
    """

    patch: Patch
    sigma: float  # metres
    loss_scale: float  # metres
    stride: int = 3  # every so many vertices take part

    def match(self, scene: Scene) -> None:
        pose, patch = scene[self.body], self.patch
        tried = hand_vertices(pose.body, self.stride)
        points, targets, directions = _trespassers(
            pose.vertices, tried, patch.depth, patch.labels, patch.outline, patch.camera.lens
        )
        weights = np.array([1 / (self.sigma**2 * len(tried))])
        self.pulls = Pulls(points + pose.body.skin.start, targets, directions, weights, self.loss_scale)


@kernel
def _trespassers(
    vertices: Array, tried: Array, depth: Array, labels: Array, outline: Array, lens: tuple
) -> tuple[Array, Array, Array]:
    fx, fy, cx, cy = lens
    points, pixels, count = np.empty(len(tried), np.int64), np.zeros((len(tried), 3)), 0
    for i in tried[: len(tried) if len(outline) else 0]:
        z = vertices[i, 2]
        u, v = vertices[i, 0] / z * fx + cx, vertices[i, 1] / z * fy + cy
        if z > 0 and 0 <= u < depth.shape[1] - 1 and 0 <= v < depth.shape[0] - 1:
            seen = depth[int(v + 0.5), int(u + 0.5)]
            if seen == 0 or seen > z + _CLEAR:
                points[count], pixels[count, 0], pixels[count, 1] = i, u, v
                count += 1
    targets, directions = np.empty((count, 3)), np.empty((count, 1, 3))
    edges = nearest(pixels[:count], outline) if count else points[:0]
    for m in range(count):
        u, v, z = pixels[m, 0], pixels[m, 1], vertices[points[m], 2]
        if labels[int(v + 0.5), int(u + 0.5)]:
            x, y, z = (u - cx) / fx, (v - cy) / fy, depth[int(v + 0.5), int(u + 0.5)] - _CLEAR
            nx, ny, nz = x, y, 1.0
        else:
            du, dv = u - outline[edges[m], 0], v - outline[edges[m], 1]
            gap = np.sqrt(du * du + dv * dv) + 1e-9
            x, y = (u - du + 0.5 * du / gap - cx) / fx, (v - dv + 0.5 * dv / gap - cy) / fy
            nx, ny, nz = du, dv, -du * x - dv * y
        scale = 1 / np.sqrt(nx * nx + ny * ny + nz * nz + 1e-18)
        targets[m, 0], targets[m, 1], targets[m, 2] = x * z, y * z, z
        directions[m, 0, 0], directions[m, 0, 1], directions[m, 0, 2] = nx * scale, ny * scale, nz * scale
    return points[:count], targets, directions
