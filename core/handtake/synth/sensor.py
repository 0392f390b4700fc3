"""What real depth sensors do to a clean picture."""

from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from handtake.numeric.arrays import Array, inlined, kernel
from handtake.synth.noise import Noise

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

    def capture(self, clean: Array, focal: float, distance: float, rng: np.random.Generator) -> Array:
        """`clean` is infinite where nothing is, and the result is 0 where there is no reading."""
        return self.read(clean, focal, distance, Noise(rng))

    def read(self, clean: Array, focal: float, distance: float, noise: Noise, side: int = 0) -> Array:
        """The same. The projector is on the `side` -1 or 1, or by default on either."""
        pixel, shape, rng = distance / focal, clean.shape, noise.rng
        depth = np.minimum(clean, np.float32(_FAR))
        if self.ragged:
            across, down = (noise.smooth(shape, 0.009 / pixel) for _ in range(2))
            depth = _wandered(depth, across, down, self.ragged / pixel)
        for _ in range(int(abs(self.swell) / pixel + rng.random())):
            depth = (cv2.erode if self.swell > 0 else cv2.dilate)(depth, _CROSS)
        if self.blur > 0.4 * pixel:
            depth = _blur_surfaces(depth, self.blur / pixel, 0.015 + 6 * self.blur)

        seen, edge, chance = depth < _FAR, max(0.015, 3 * pixel), noise.uniform(shape).ravel()
        behind, before = cv2.dilate(depth, _CROSS) - depth, depth - cv2.erode(depth, _CROSS)
        outline = np.flatnonzero(behind > edge)
        if self.baseline:
            _shade(seen, depth, focal * self.baseline * (side or rng.choice([-1, 1])))
        if self.rim:
            patches, rim = noise.smooth(shape, 0.015 / pixel).ravel(), np.flatnonzero(before >= edge)
            rim = np.append(rim, outline) if rng.random() < 0.5 else rim
            seen.ravel()[rim] &= chance[rim] * 0.4 + 0.3 + 0.25 * patches[rim] > self.rim
        if self.holes:
            seen &= noise.smooth(shape, rng.uniform(0.008, 0.04) / pixel) < np.sqrt(-1.4 * np.log(2 * self.holes))
        if self.flying:
            flying, furthest = outline[chance[outline] < self.flying], rng.uniform(0.015, 0.08)
            depth.ravel()[flying] += np.minimum(behind.ravel()[flying], furthest) * (chance[flying] / self.flying) ** 2
        waves = noise.smooth(shape, rng.uniform(0.012, 0.04) / pixel)
        return _read_out(depth, seen, waves, self.ripple, noise.normal(shape), self.grain, self.step)


SENSORS = {
    "time-of-flight": Sensor(grain=0.0016, ripple=0.0012, blur=0.002, swell=0.0006, ragged=0.0005, flying=0.75, rim=0.3,
                             baseline=0.008, holes=0.001),
    "structured-light": Sensor(grain=0.0007, ripple=0.0008, blur=0.0012, swell=-0.0008, ragged=0.0012, rim=0.6,
                               baseline=0.04, holes=0.01, step=0.0015),
    "stereo": Sensor(grain=0.0005, ripple=0.002, blur=0.0075, swell=0.004, ragged=0.0018, rim=0.2, baseline=0.035,
                     holes=0.006),
}  # fmt: skip


@kernel
def _wandered(depth: Array, across: Array, down: Array, pixels: float) -> Array:
    (height, width), flat, moved = depth.shape, depth.ravel(), np.empty_like(depth)
    sources, gain = np.empty(width, np.uint32), np.float32(pixels)
    for v in range(height):
        for u in range(width):
            row, column = gain * down[v, u] + np.float32(v + 0.5), gain * across[v, u] + np.float32(np.int32(u))
            sources[u] = _within(row, height) * np.int32(width) + _within(column + np.float32(0.5), width)
        for u in range(width):
            moved[v, u] = flat[sources[u]]
    return moved


@inlined
def _within(place: Any, size: int) -> Any:
    place = place if place > 0 else np.float32(0)
    return np.int32(place if place < np.float32(size - 1) else np.float32(size - 1))


@kernel
def _blur_surfaces(depth: Array, sigma: float, gap: float) -> Array:
    """A Gaussian blur, along rows and then columns, that does not cross a step of more than `gap`."""
    reach, (height, width), step = int(2 * sigma + 0.5), depth.shape, np.float32(gap)
    totals, weights = np.empty(width, np.float32), np.empty(width, np.float32)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2).astype(np.float32)
    for down in range(2):
        blurred = np.empty_like(depth)
        for v in range(height):
            totals[:], weights[:] = 0, 0
            for k in range(max(-reach, -v if down else 1 - width), min(reach + 1, height - v if down else width)):
                aside = 0 if down else k
                start, stop = max(-aside, 0), min(width - aside, width)
                own, others = depth[v, start:stop], depth[v + k * down, start + aside : stop + aside]
                total, weight, tap = totals[start:stop], weights[start:stop], taps[k + reach]
                for u in range(len(own)):
                    share = tap if abs(others[u] - own[u]) < step else np.float32(0)
                    total[u] += share * (others[u] - own[u])
                    weight[u] += share
            for u in range(width):
                blurred[v, u] = depth[v, u] + totals[u] / weights[u]
        depth = blurred
    return depth


@kernel
def _shade(seen: Array, depth: Array, disparity: float) -> None:
    """Clear the pixels that a projector beside the lens cannot light. It sees column u at u + disparity / depth."""
    for v in range(depth.shape[0]):
        furthest = np.float32(-1e9)
        for k in range(depth.shape[1]):
            u = k if disparity > 0 else depth.shape[1] - 1 - k
            there = np.float32(k) + np.float32(abs(disparity)) / depth[v, u]
            seen[v, u] &= there >= furthest - np.float32(0.5)
            furthest = there if there > furthest else furthest


@kernel
def _read_out(depth: Array, seen: Array, waves: Array, ripple: float, noise: Array, grain: float, step: float) -> Array:
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            reading = depth[v, u] + np.float32(ripple) * waves[v, u] + np.float32(grain) * noise[v, u]
            steps = np.rint(reading / np.float32(step))
            depth[v, u] = steps * np.float32(step) if seen[v, u] else np.float32(0)
    return depth
