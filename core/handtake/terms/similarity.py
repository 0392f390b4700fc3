"""The hands' Gaussians, projected onto a picture's: Sridhar 2014, equations 7 to 16."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from handtake.geometry.raster import NEAR
from handtake.geometry.rotation import cross
from handtake.model.ellipsoids import Ellipsoids
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.observe.blobs import Blobs
from handtake.observe.window import Window
from handtake.solver.system import Scene, System

_FAR = 32.0  # squared standard deviations, beyond which two Gaussians do not overlap


@dataclass
class Similarity:
    """E = -sum over image Gaussians q of min(sum over projected Gaussians p of likeness_pq D_pq, D_qq) / unit.

    D is the integral of two Gaussians' product. The min is the occlusion clamp: a piece of the picture counts once,
    however many Gaussians lie on it. The matrix is that of a quadratic which touches E and lies above it in the means.
    """

    window: Window
    blobs: Blobs
    hands: Mapping[int, Ellipsoids]  # by place in the scene
    likeness: Array  # (P, Q): each Gaussian's weight, times how alike its colour and the blob's are
    unit: float  # square metres of hand
    exact: bool = True  # in perspective. If not, as balls under a scaled orthographic camera
    body: int = 0

    def __post_init__(self) -> None:
        kept, camera = self.likeness.any(0), self.window.camera
        centres = (self.blobs.centres[kept] - (camera.cx, camera.cy)) / (camera.fx, camera.fy)
        self._image = centres, self.blobs.sigmas[kept] / camera.fx, np.ascontiguousarray(self.likeness[:, kept].T)
        self._scale = (camera.fx * self.window.pitch) ** 2 / self.unit

    def match(self, scene: Scene) -> None:
        """It needs no correspondences."""

    def add(self, scene: Scene, system: System) -> None:
        turn, posed = self.window.camera_from_first[:3, :3], [own.posed(scene[k]) for k, own in self.hands.items()]
        means, covariances = (np.concatenate(part) for part in zip(*posed, strict=True))
        ellipses, rates = projected(self.window.seen(means), turn @ covariances @ turn.T, self.exact)
        total, slopes, curves = _overlap(ellipses, *self._image)
        system.energy -= self._scale * total
        first = 0
        for (k, own), (centres, _) in zip(self.hands.items(), posed, strict=True) if system.derivatives else ():
            part, where, first = slice(first, first + len(centres)), system.block(k), first + len(centres)
            twists = (turn @ _twists(scene[k], own.bones, centres)).reshape(len(centres), 6, -1)
            rows = rates[part] @ twists
            flat = rows.reshape(-1, rows.shape[2])
            system.gradient[where] -= self._scale * slopes[part].ravel() @ flat
            system.hessian[where, where] += self._scale * flat.T @ (curves[part] @ rows).reshape(flat.shape)


def _twists(pose: Pose, bones: Array, places: Array) -> Array:
    """(K, 2, 3, P): how fast each place moves, and its bone turns, with each parameter of pose."""
    rates, count = np.zeros((len(places), 2, 3, len(pose.x))), pose.body.size
    rates[..., :count] = pose.twists[bones, :, :count].reshape(-1, 2, 3, count)
    rates[:, 0] += cross(rates[:, 1].swapaxes(1, 2), places[:, None]).swapaxes(1, 2)
    return rates


@kernel
def projected(means: Array, covariances: Array, exact: bool) -> tuple[Array, Array]:
    """Each ellipsoid's ellipse at a depth of 1, as (x, y, xx, xy, yy), and (K, 5, 6) its rates with a move and a turn.

    The paper's cone M is the adjugate of C = covariance - mean mean', in which the ellipse is plain to read:
    its centre m is (C_xz, C_yz) / C_zz, and its covariance is m m' - C[:2, :2] / C_zz.
    """
    ellipses, rates, change = np.zeros((len(means), 5)), np.zeros((len(means), 5, 6)), np.empty((3, 3))
    for k in range(len(means)):
        mean, s = means[k], covariances[k]
        if mean[2] < NEAR + 2 * np.sqrt(s[2, 2]):
            continue
        if not exact:
            x, y, spread = mean[0] / mean[2], mean[1] / mean[2], s[0, 0] / mean[2] ** 2
            ellipses[k, 0], ellipses[k, 1], ellipses[k, 2], ellipses[k, 4] = x, y, spread, spread
            rates[k, 0, 0] = rates[k, 1, 1] = 1 / mean[2]
            rates[k, 0, 2], rates[k, 1, 2] = -x / mean[2], -y / mean[2]
            rates[k, 2, 2] = rates[k, 4, 2] = -2 * spread / mean[2]
            continue
        zz = s[2, 2] - mean[2] ** 2
        x, y = (s[0, 2] - mean[0] * mean[2]) / zz, (s[1, 2] - mean[1] * mean[2]) / zz
        xx, xy, yy = (s[0, 0] - mean[0] ** 2) / zz, (s[0, 1] - mean[0] * mean[1]) / zz, (s[1, 1] - mean[1] ** 2) / zz
        for e, value in enumerate((x, y, x * x - xx, x * y - xy, y * y - yy)):
            ellipses[k, e] = value
        for way in range(6):
            a, b = (way + 1) % 3, (way + 2) % 3
            for r in range(3):
                for c in range(3):
                    if way < 3:
                        change[r, c] = -(r == way) * mean[c] - (c == way) * mean[r]
                    else:  # W s - s W, with W the cross product by that axis
                        change[r, c] = (r == b) * s[a, c] - (r == a) * s[b, c] + (c == b) * s[r, a] - (c == a) * s[r, b]
            dx, dy = (change[0, 2] - x * change[2, 2]) / zz, (change[1, 2] - y * change[2, 2]) / zz
            rates[k, 0, way], rates[k, 1, way] = dx, dy
            rates[k, 2, way] = 2 * x * dx - (change[0, 0] - xx * change[2, 2]) / zz
            rates[k, 3, way] = x * dy + y * dx - (change[0, 1] - xy * change[2, 2]) / zz
            rates[k, 4, way] = 2 * y * dy - (change[1, 1] - yy * change[2, 2]) / zz
    return ellipses, rates


@kernel
def _overlap(ellipses: Array, centres: Array, sigmas: Array, likeness: Array) -> tuple[float, Array, Array]:
    """The clamped similarity, its (P, 5) gradient in the ellipses, and a (P, 5, 5) curvature.

    With S the sum of the covariances and d between the centres, log D has the slope -inv(S) d in the centre, and
    (inv(covariance) - inv(S) + inv(S) d d' inv(S)) / 2 in the covariance.
    """
    total, slopes, curves = 0.0, np.zeros((len(ellipses), 5)), np.zeros((len(ellipses), 5, 5))
    pairs, met = np.empty((len(ellipses), 7)), np.empty(len(ellipses), np.int64)
    for q in range(len(centres)):
        variance, covered, count = sigmas[q] ** 2, 0.0, 0
        for p in range(len(ellipses)):
            xx, xy, yy = ellipses[p, 2], ellipses[p, 3], ellipses[p, 4]
            own, both = xx * yy - xy * xy, (xx + variance) * (yy + variance) - xy * xy
            a, b, c = (yy + variance) / both, -xy / both, (xx + variance) / both
            dx, dy = ellipses[p, 0] - centres[q, 0], ellipses[p, 1] - centres[q, 1]
            gx, gy = a * dx + b * dy, b * dx + c * dy
            if own > 0 and likeness[q, p] > 0 and gx * dx + gy * dy < _FAR:
                product = likeness[q, p] * 2 * np.pi * variance * np.sqrt(own / both) * np.exp(-(gx * dx + gy * dy) / 2)
                for e, value in enumerate((product, gx, gy, a, b, c, own)):
                    pairs[count, e] = value
                met[count], covered, count = p, covered + product, count + 1
        total += min(covered, np.pi * variance)
        for n in range(count if covered < np.pi * variance else 0):
            p, product, gx, gy = met[n], pairs[n, 0], pairs[n, 1], pairs[n, 2]
            a, b, c, own = pairs[n, 3], pairs[n, 4], pairs[n, 5], pairs[n, 6]
            slopes[p, 0] -= product * gx
            slopes[p, 1] -= product * gy
            slopes[p, 2] += product * (ellipses[p, 4] / own - a + gx * gx) / 2
            slopes[p, 3] += product * (-ellipses[p, 3] / own - b + gx * gy)
            slopes[p, 4] += product * (ellipses[p, 2] / own - c + gy * gy) / 2
            entries = (a, b, c, a * a / 2, a * b, b * b / 2, a * c + b * b, b * c, c * c / 2)
            for e, (r, s) in enumerate(((0, 0), (0, 1), (1, 1), (2, 2), (2, 3), (2, 4), (3, 3), (3, 4), (4, 4))):
                curves[p, r, s] += product * entries[e]
                curves[p, s, r] = curves[p, r, s]
    return total, slopes, curves
