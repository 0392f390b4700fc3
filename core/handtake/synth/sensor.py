"""What real depth sensors do to a clean picture."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.arrays import Array, kernel

_FAR = 9.0  # metres: stands for "nothing there" while the picture is filtered
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


@dataclass(frozen=True)
class Sensor:
    """Lengths are in metres, at the subject's distance."""

    grain: float = 0.0  # noise of each pixel
    ripple: float = 0.0  # smooth noise, a few centimetres across
    blur: float = 0.0  # radius over which nearby surfaces run together
    swell: float = 0.0  # how far near surfaces spread over far ones; negative thins them
    ragged: float = 0.0  # how far outlines wander
    flying: float = 0.0  # share of outline pixels that hang behind the surface
    rim: float = 0.0  # share of outline and steep pixels that have no reading
    baseline: float = 0.0  # from the projector to the lens, which casts a shadow to one side
    holes: float = 0.0  # share of the picture lost in patches
    step: float = 0.001  # between depth values

    def varied(self, rng: np.random.Generator) -> "Sensor":
        """Another sensor of the same kind, from nearly clean to much worse."""
        overall = rng.uniform(0.35, 1.3)
        return replace(self, **{name: value * overall * rng.uniform(0.2, 1.7) for name, value in vars(self).items()})

    def capture(self, clean: Array, focal: float, distance: float, rng: np.random.Generator, side: int = 0) -> Array:
        """`clean` is infinite where nothing is, and the result is 0 where there is no reading.

        The projector is on the `side` -1 or 1, or by default on either.
        """
        pixel = distance / focal
        depth = np.minimum(clean, np.float32(_FAR))
        if self.ragged:
            v, u = np.indices(depth.shape, np.float32)
            u, v = (axis + _field(rng, depth.shape, 0.009 / pixel) * np.float32(self.ragged / pixel) for axis in (u, v))
            depth = cv2.remap(depth, u, v, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
        for _ in range(int(abs(self.swell) / pixel + rng.random())):
            depth = (cv2.erode if self.swell > 0 else cv2.dilate)(depth, _CROSS)
        if self.blur > 0.4 * pixel:
            depth = _blur_surfaces(depth, self.blur / pixel, 0.015 + 6 * self.blur)

        seen = depth < _FAR
        behind, before = cv2.dilate(depth, _CROSS) - depth, depth - cv2.erode(depth, _CROSS)
        chance = rng.random(depth.shape, np.float32)
        edge = max(0.015, 3 * pixel)
        if self.baseline:
            seen &= ~_shadow(depth, focal * self.baseline * (side or rng.choice([-1, 1])))
        if self.rim:
            patchy = chance * 0.4 + 0.3 + 0.25 * _field(rng, depth.shape, 0.015 / pixel)
            seen &= (np.maximum(before, behind * np.float32(rng.random() < 0.5)) < edge) | (patchy > self.rim)
        if self.holes:
            seen &= _field(rng, depth.shape, rng.uniform(0.008, 0.04) / pixel) < np.sqrt(-1.4 * np.log(2 * self.holes))
        if self.flying:
            hang = np.minimum(behind, np.float32(rng.uniform(0.015, 0.08))) * (chance / np.float32(self.flying)) ** 2
            depth = np.where((behind > edge) & (chance < self.flying), depth + hang, depth)
        depth = depth + np.float32(self.ripple) * _field(rng, depth.shape, rng.uniform(0.012, 0.04) / pixel)
        depth += np.float32(self.grain) * rng.standard_normal(depth.shape, np.float32)
        return np.where(seen, np.round(depth / self.step) * self.step, 0).astype(np.float32)


SENSORS = {
    "time-of-flight": Sensor(grain=0.0016, ripple=0.0012, blur=0.002, swell=0.0006, ragged=0.0005, flying=0.75, rim=0.3,
                             baseline=0.008, holes=0.001),
    "structured-light": Sensor(grain=0.0007, ripple=0.0008, blur=0.0012, swell=-0.0008, ragged=0.0012, rim=0.6,
                               baseline=0.04, holes=0.01, step=0.0015),
    "stereo": Sensor(grain=0.0005, ripple=0.002, blur=0.0075, swell=0.004, ragged=0.0018, rim=0.2, baseline=0.035,
                     holes=0.006),
}  # fmt: skip


def _field(rng: np.random.Generator, shape: tuple[int, ...], pixels: float) -> Array:
    """Smooth noise of about unit variance, with features `pixels` across."""
    coarse = rng.standard_normal([int(side / max(pixels, 1.5)) + 2 for side in shape], np.float32)
    return cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC) * np.float32(1.1)


@kernel
def _blur_surfaces(depth: Array, sigma: float, gap: float) -> Array:
    """A Gaussian blur, along rows and then columns, that does not cross a step of more than `gap`."""
    reach = int(2 * sigma + 0.5)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    for _ in range(2):
        blurred = np.empty((depth.shape[1], depth.shape[0]), np.float32)
        for v in range(depth.shape[0]):
            for u in range(depth.shape[1]):
                total = weight = 0.0
                for k in range(max(u - reach, 0), min(u + reach + 1, depth.shape[1])):
                    tap = taps[k - u + reach] * (abs(depth[v, k] - depth[v, u]) < gap)
                    total, weight = total + tap * (depth[v, k] - depth[v, u]), weight + tap
                blurred[u, v] = depth[v, u] + total / weight
        depth = blurred
    return depth


@kernel
def _shadow(depth: Array, disparity: float) -> Array:
    """Pixels that a projector beside the lens cannot light. It sees column u at u + disparity / depth."""
    hidden = np.zeros(depth.shape, np.bool_)
    for v in range(depth.shape[0]):
        furthest = -1e9
        for k in range(depth.shape[1]):
            u = k if disparity > 0 else depth.shape[1] - 1 - k
            there = k + abs(disparity) / depth[v, u]
            hidden[v, u], furthest = there < furthest - 0.5, max(furthest, there)
    return hidden
