"""Skin as a texture, for a renderer that cannot run our kernels. Each triangle has a square of its own."""

import numpy as np

from handtake.numeric.arrays import Array, kernel
from handtake.synth.skin import Skin, skin_color

_CELL, _FOOTPRINT = 9, 0.0006  # texels along a square; metres that a texel covers, about


def skin_atlas(marks: Array, triangles: Array, skin: Skin) -> tuple[Array, Array]:
    """Linear blue, green, red and shine, with its first row at the bottom; and (T, 3, 2) places in it."""
    across = int(np.ceil(np.sqrt(len(triangles))))
    cells = np.stack(np.divmod(np.arange(len(triangles)), across)[::-1], axis=-1)
    places = _CELL * cells[:, None] + 0.5 + (_CELL - 1) * np.array([(0, 0), (1, 0), (0, 1)])
    return _painted(marks.astype(np.float32), triangles, skin.recipe, across), places / (_CELL * across)


@kernel
def _painted(marks: Array, triangles: Array, recipe: tuple, across: int) -> Array:
    """It is painted a texel beyond each triangle's long side, so that no seam shows."""
    picture = np.zeros((_CELL * across, _CELL * across, 4), np.float32)
    spot, color = np.empty(marks.shape[1], np.float32), np.empty(3)
    for t, (a, b, c) in enumerate(triangles):
        for v in range(_CELL):
            for u in range(min(_CELL + 1 - v, _CELL)):
                for k in range(len(spot)):
                    spot[k] = marks[a, k] + (u * (marks[b, k] - marks[a, k]) + v * (marks[c, k] - marks[a, k])) / (
                        _CELL - 1
                    )
                shine, nail = skin_color(spot, recipe, _FOOTPRINT, color)
                texel = picture[t // across * _CELL + v, t % across * _CELL + u]
                texel[0], texel[1], texel[2], texel[3] = color[0], color[1], color[2], shine + 2 * nail
    return picture
