"""The light that reaches each vertex. A soft lamp is a few hard ones, each with a shadow map, and so is the sky."""

import numpy as np

from handtake.geometry.camera import Camera
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import frame_along, unit
from handtake.numeric.arrays import Array, kernel

_MAP, _TEXEL, _AWAY = 160, 0.0025, 5.0  # a shadow map's pixels; and metres: a pixel's least size, the lamp's distance
_LAMP = unit(np.array([[0.22, 1, 0.0], [-0.11, 1, 0.19], [-0.11, 1, -0.19]]))  # about the way to it, which is y
_SKY = np.array([np.roll((0, a, b * 1.618), k) for k in range(3) for a in (-1, 1) for b in (-1, 1)]) / 1.902
_BOUNCE = 0.3  # of the sky's light that comes even where it is hidden, off what hides it
_THROUGH = (0.06, 0.1, 0.24)  # how far past its edge blue, green and red light spread under the skin


def lit(vertices: Array, triangles: Array, normals: Array, lights: Array, ambient: float, about: Array) -> Array:
    """(V, 3 + L): the colour of the light on each vertex, and how much of each lamp it sees.

    Shadows are cast only near the points `about`.
    """
    middle = (about.min(0) + about.max(0)) / 2
    texel = max(_TEXEL, 2 * (np.linalg.norm(about - middle, axis=1).max() + 0.06) / _MAP)
    camera = Camera(_MAP, _MAP, _AWAY / texel, _AWAY / texel, _MAP / 2, _MAP / 2)
    lamps = _LAMP @ frame_along(lights[:, :3], np.array([0.31, 0.47, 0.83])).transpose(0, 2, 1)
    ways = np.concatenate([_SKY, *lamps])
    views = frame_along(-ways, np.array([0.31, 0.47, 0.83]))[:, :, [2, 0, 1]]
    lifted, seen = vertices + 1.2 * texel * normals - middle, np.empty((len(ways), len(vertices)))
    for k, view in enumerate(views):
        depth = Raster.empty(camera).draw((vertices - middle) @ view + (0, 0, _AWAY), triangles).depth
        _unshadowed(lifted @ view, depth, texel, seen[k])
    facing = np.maximum(_SKY @ normals.T, 0)
    sky = (facing * seen[: len(_SKY)]).sum(0) / np.maximum(facing.sum(0), 1e-9)
    shown = seen[len(_SKY) :].reshape(len(lights), len(_LAMP), -1).mean(1).T
    cosines = (normals @ unit(lights[:, :3]).T)[..., None]
    direct = (np.maximum(cosines + _THROUGH, 0) / np.add(1, _THROUGH) * shown[..., None] * lights[:, 3:]).sum(1)
    bounced = _BOUNCE * np.array([0.7, 0.85, 1.4])
    return np.hstack([direct + ambient * (bounced + (1 - bounced) * sky[:, None]), shown])


@kernel
def _unshadowed(points: Array, depth: Array, texel: float, shares: Array) -> None:
    for i in range(len(points)):
        z = points[i, 2] + _AWAY
        u, v = points[i, 0] * _AWAY / (z * texel) + _MAP / 2, points[i, 1] * _AWAY / (z * texel) + _MAP / 2
        shares[i] = 1.0
        if 0 <= u < _MAP - 1 and 0 <= v < _MAP - 1:
            for row in range(int(v), int(v) + 2):
                for column in range(int(u), int(u) + 2):
                    behind = min(max((z - depth[row, column]) / (3 * texel) - 0.3, 0.0), 1.0)
                    shares[i] -= behind * (1 - abs(u - column)) * (1 - abs(v - row))
