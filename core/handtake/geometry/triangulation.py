"""Where rays from several cameras meet."""

import numpy as np

from handtake.numeric.arrays import Array


def meeting(origins: Array, rays: Array, weights: Array) -> Array:
    """(N, 3) points nearest to (V, N, 3) unit `rays` from (V, 3) `origins`, by least squares with (V, N) `weights`."""
    across = (np.eye(3) - rays[..., None] * rays[..., None, :]) * weights[..., None, None]
    pulls = np.einsum("vnab,vb->na", across, origins)
    return np.linalg.solve(across.sum(0) + 1e-12 * np.eye(3), pulls[..., None])[..., 0]


def off_rays(points: Array, origin: Array, rays: Array) -> Array:
    """How far each point is from its ray. One that is behind the camera is as far as it is from the camera."""
    offsets = points - origin
    along = np.maximum((offsets * rays).sum(-1, keepdims=True), 0)
    return np.linalg.norm(offsets - along * rays, axis=-1)
