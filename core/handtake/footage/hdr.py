"""High dynamic range (HLG and PQ, as ITU-R BT.2100 defines them) to ordinary colour."""

from functools import cache

import numpy as np

from handtake.numeric.arrays import Array, kernel

PQ, HLG = 16, 18  # transfer characteristics, as H.273 numbers them
BT2020 = 9  # colour primaries, likewise
_WHITE_NITS = 203.0  # the reference white of BT.2408
_HLG_PEAK_NITS = 1000.0
_HLG_GAMMA = 1.2  # of a display with that peak
_GAMMA = 2.4  # of an ordinary display
_KNEE = 0.7  # of white: brighter light is rolled off, and not cut
_LEVELS = 65_536
_BT709_FROM_BT2020 = np.array([[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]])


def tone_mapped(rgb48: Array, transfer: int, primaries: int) -> Array:
    """Blue, green and red bytes."""
    matrix = _BT709_FROM_BT2020 if primaries == BT2020 else np.eye(3)
    return _tone_map(np.ascontiguousarray(rgb48), *_tables(transfer), matrix)


@cache
def _tables(transfer: int) -> tuple[Array, Array, Array]:
    """Linear light by signal, the gain to display light by luminance, and the byte by display light."""
    level = np.linspace(0, 1, _LEVELS)
    if transfer == HLG:
        linear = np.where(level <= 0.5, level**2 / 3, (np.exp((level - 0.55991073) / 0.17883277) + 0.28466892) / 12)
        gain = level ** (_HLG_GAMMA - 1) * _HLG_PEAK_NITS / _WHITE_NITS
    else:
        root = level ** (1 / 78.84375)
        linear = (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)
        gain = np.full(_LEVELS, 10_000 / _WHITE_NITS)
    return linear.astype(np.float32), gain.astype(np.float32), np.round(255 * level ** (1 / _GAMMA)).astype(np.uint8)


@kernel
def _tone_map(rgb48: Array, linear: Array, gain: Array, encoded: Array, matrix: Array) -> Array:
    """All three channels are dimmed alike, so that bright skin keeps its hue."""
    picture = np.empty(rgb48.shape, np.uint8)
    top = _LEVELS - 1
    for v in range(rgb48.shape[0]):
        for u in range(rgb48.shape[1]):
            r, g, b = linear[rgb48[v, u, 0]], linear[rgb48[v, u, 1]], linear[rgb48[v, u, 2]]
            scale = np.float64(gain[min(int((0.2627 * r + 0.6780 * g + 0.0593 * b) * top), top)])
            red = matrix[0, 0] * r + matrix[0, 1] * g + matrix[0, 2] * b
            green = matrix[1, 0] * r + matrix[1, 1] * g + matrix[1, 2] * b
            blue = matrix[2, 0] * r + matrix[2, 1] * g + matrix[2, 2] * b
            brightest = max(red, green, blue) * scale
            if brightest > _KNEE:
                over = (brightest - _KNEE) / (1 - _KNEE)
                scale *= (_KNEE + (1 - _KNEE) * over / (1 + over)) / brightest
            picture[v, u, 0] = encoded[min(max(int(blue * scale * top), 0), top)]
            picture[v, u, 1] = encoded[min(max(int(green * scale * top), 0), top)]
            picture[v, u, 2] = encoded[min(max(int(red * scale * top), 0), top)]
    return picture
