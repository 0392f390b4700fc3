"""How a sensor was tilted, from the largest flat surface that it saw."""

import numpy as np

from handtake.arrays import Array
from handtake.errors import HandtakeError
from handtake.footage.clip import Clip
from handtake.geometry.rotation import cross, unit

SURFACES = ("table", "wall")
_FRAMES, _POINTS, _TRIES = 5, 4000, 400
_THICKNESS = 0.01  # of the distance: depth is noisier further off
_LEAST_SHARE = 0.15  # of the readings
_STRAIGHT_DOWN = 80.0  # degrees of tilt, beyond which a table says nothing of roll


def tilt_and_roll(clip: Clip, surface: str) -> tuple[float, float]:
    """Degrees, as `Cleanup` takes them. A floor is a table. A wall says nothing of roll, which is then 0."""
    x, y, z = _largest_plane(clip)
    if surface == "wall":
        return float(np.degrees(np.arctan2(y, -z))), 0.0
    tilt = float(np.degrees(np.arcsin(-z)))
    if tilt > _STRAIGHT_DOWN:
        return float(np.degrees(np.arctan2(-z, -y))), 0.0
    return tilt, float(np.degrees(np.arctan2(-x, -y)))


def _largest_plane(clip: Clip) -> Array:
    """Its normal, toward the sensor as it stood in the first frame, by RANSAC."""
    rng, clouds = np.random.default_rng(0), [np.zeros((0, 3))]
    for frame in filter(None, map(clip.frame, np.linspace(0, len(clip) - 1, _FRAMES).astype(int).tolist())):
        v, u = np.nonzero(frame.depth)
        picks = rng.permutation(len(u))[: _POINTS // _FRAMES]
        cloud = frame.camera.unproject(u[picks], v[picks], frame.depth[v[picks], u[picks]].astype(float))
        first_from_now = np.linalg.solve(clip.world_from_camera, clip.cameras_at([frame.index]).reshape(4, 4))
        clouds.append(cloud @ first_from_now[:3, :3].T + first_from_now[:3, 3])
    points = np.concatenate(clouds)
    if len(points) > 100:
        a, b, c = points[rng.integers(len(points), size=(3, _TRIES))]
        normals = unit(cross(b - a, c - a))
        near = np.abs(points @ normals.T - (a * normals).sum(1)) < _THICKNESS * points[:, 2:]
        flat = points[near[:, np.argmax(near.sum(0) * normals.any(1))]]
        if len(flat) > _LEAST_SHARE * len(points):
            normal = np.linalg.eigh(np.cov(flat.T))[1][:, 0]
            return normal * -np.sign(normal @ flat.mean(0))
    raise HandtakeError(f"{clip.path} shows no large flat surface to level by. Give the sensor's tilt in degrees.")
