"""A real lens: a pinhole camera, and how it bends rays."""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.camera import Camera
from handtake.numeric.arrays import Array, kernel

# "opencv" is Brown and Conrady's model with k1, k2, p1, p2, k3, k4, k5, k6. "realsense" has the first five, and
# applies its tangential part after the radial one. "fisheye" is Kannala and Brandt's, with k1 to k4.
MODELS = ("opencv", "realsense", "fisheye")
COEFFICIENTS = 8
_REALSENSE, _FISHEYE = 1, 2


@dataclass(frozen=True)
class Lens:
    camera: Camera
    distortion: tuple[float, ...] = ()
    model: str = "opencv"

    @property
    def distorts(self) -> bool:
        return any(self.distortion) or self.model == "fisheye"

    def project(self, rays: Array) -> Array:
        """(H, W, 3) points to (H, W, 2) float32 pixels. What the lens cannot see goes to -1."""
        k = np.zeros(COEFFICIENTS)
        k[: len(self.distortion)] = self.distortion
        points = np.ascontiguousarray(rays, np.float32)
        return _project(points, self.camera.lens, k, MODELS.index(self.model), _widest(k, MODELS.index(self.model)))

    def straightening(self) -> Array:
        """For each pixel of the pinhole camera, the pixel at which this lens shows the same thing."""
        return self.project(rays_of(self.camera))


def rays_of(camera: Camera) -> Array:
    """(H, W, 3): each pixel's point at a depth of 1."""
    v, u = np.indices((camera.height, camera.width), np.float32)
    return camera.unproject(u, v, np.ones_like(u))


@kernel
def _radial(r2: float, k: Array, model: int) -> float:
    """How much further from the centre a ray lands than in a pinhole camera."""
    if model == _FISHEYE:
        r = max(np.sqrt(r2), 1e-9)
        t2 = np.arctan(r) ** 2
        return np.arctan(r) / r * (1 + t2 * (k[0] + t2 * (k[1] + t2 * (k[2] + t2 * k[3]))))
    return (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])))


@kernel
def _widest(k: Array, model: int) -> float:
    """The squared radius beyond which the polynomial folds back, and would show the picture a second time."""
    r, landed = 0.02, 0.0
    while r < 10 and r * _radial(r * r, k, model) > landed:
        r, landed = r + 0.02, r * _radial(r * r, k, model)
    return r * r


@kernel
def _project(points: Array, lens: tuple, k: Array, model: int, widest: float) -> Array:
    fx, fy, cx, cy = lens
    pixels = np.full((points.shape[0], points.shape[1], 2), -1, np.float32)
    for v in range(points.shape[0]):
        for u in range(points.shape[1]):
            x, y = points[v, u, 0] / points[v, u, 2], points[v, u, 1] / points[v, u, 2]
            r2 = float(x * x + y * y)
            if points[v, u, 2] > 0 and r2 < widest:
                gain = _radial(r2, k, model)
                a, b = x * gain, y * gain
                if model != _FISHEYE:
                    s, t = (a, b) if model == _REALSENSE else (np.float64(x), np.float64(y))
                    a += 2 * k[2] * s * t + k[3] * (r2 + 2 * s * s)
                    b += 2 * k[3] * s * t + k[2] * (r2 + 2 * t * t)
                pixels[v, u, 0], pixels[v, u, 1] = a * fx + cx, b * fy + cy
    return pixels
