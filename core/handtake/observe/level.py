"""How a sensor was tilted, from the largest flat surface that it saw."""

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.clip import Clip
from handtake.geometry.plane import largest_plane
from handtake.numeric.arrays import Array

_FRAMES, _POINTS = 5, 4000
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
    """Its normal, toward the sensor as it stood in the first frame."""
    rng, clouds = np.random.default_rng(0), [np.zeros((0, 3))]
    if not clip.has_depth:
        lacks = "has no depth" if clip.options.get("depth", True) else "was tracked with --no-depth, so has nothing"
        raise HandtakeError(f"{clip.path} {lacks} to find a flat surface in. Give the camera's tilt in degrees.")
    for index in np.linspace(0, len(clip) - 1, _FRAMES).astype(int).tolist():
        for shot in clip.shots(index):
            frame = shot.frame
            v, u = np.nonzero(frame.depth)
            picks = rng.permutation(len(u))[: _POINTS // _FRAMES]
            cloud = frame.camera.unproject(u[picks], v[picks], frame.depth[v[picks], u[picks]].astype(float))
            first_from_now = np.linalg.solve(clip.world_from_camera, clip.cameras_at([index]).reshape(4, 4))
            first_from_now = first_from_now @ np.linalg.inv(shot.camera_from_first)
            clouds.append(cloud @ first_from_now[:3, :3].T + first_from_now[:3, 3])
    if (plane := largest_plane(np.concatenate(clouds), _LEAST_SHARE)) is not None:
        return plane[:3]
    raise HandtakeError(f"{clip.path} shows no large flat surface to level by. Give the sensor's tilt in degrees.")
