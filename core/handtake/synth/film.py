"""What a camera makes of traced light: it exposes for the hands, and bends the tones as photographs have them."""

from dataclasses import replace

import numpy as np

from handtake.arrays import Array, kernel
from handtake.geometry.camera import Camera
from handtake.synth.color import developed
from handtake.synth.look import Look

_LEVELS, _GAINS = (0.72, 0.46), (0.15, 3.5)  # that bright parts of the palest and the darkest skin are given
_KNEE, _WHITE = 0.6, 3.0  # light: where the shoulder starts, and where a colour is a quarter white
_CONTRAST, _GRAIN = 0.35, 0.4  # the last is the share of the noise that a camera's own filter leaves
_SHOWN = 0.003  # metres between a vertex and the depth at its pixel


def metered(color: Array, depth: Array, camera: Camera, skin: Array, tone: float) -> float:
    """The gain for a picture, from those of the `skin`'s points that show in it."""
    skin = skin[skin[:, 2] > 0]
    u, v = camera.project(skin).round().clip(0, (camera.width - 1, camera.height - 1)).astype(int).T
    if not (shown := np.abs(depth[v, u] - skin[:, 2]) < _SHOWN).any():
        return 1.0
    bright = np.percentile(color[v, u][shown].max(1), 90)
    return float(np.clip(np.interp(tone, (0, 1), _LEVELS) / (bright + 1e-9), *_GAINS))


def photographed(picture: Array, look: Look, rng: np.random.Generator) -> Array:
    """Bytes of blue, green and red, from linear light that is exposed already."""
    return developed(_shouldered(picture), replace(look, exposure=1.0, noise=_GRAIN * look.noise), rng, _CONTRAST)


@kernel
def _shouldered(picture: Array) -> Array:
    """What is bright fades toward white, where a plain cut would leave garish colours and flat skin."""
    for v in range(picture.shape[0]):
        for u in range(picture.shape[1]):
            most = max(picture[v, u, 0], picture[v, u, 1], picture[v, u, 2], 0.0)
            for c in range(3):
                light = picture[v, u, c] + (most - picture[v, u, c]) * (most / (most + _WHITE)) ** 2
                picture[v, u, c] = (
                    light if light < _KNEE else _KNEE + (1 - _KNEE) * np.tanh((light - _KNEE) / (1 - _KNEE))
                )
    return picture
