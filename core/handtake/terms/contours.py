"""The edges of the drawn hands, matched to the picture's: Ballan 2012, section 4."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from handtake.model.anatomy import DIGITS
from handtake.model.hand import PALM_PART, face_parts
from handtake.numeric.arrays import Array, kernel
from handtake.observe.window import Window
from handtake.solver.system import Scene
from handtake.terms.cues import Matches, corners_of, pixels_of

_STEP = 0.007  # metres in depth that make an edge
_SPACING = 0.002  # metres between the points that are matched
_OUTER, _INNER = 0.014, 0.004  # metres that are searched: from an outline, and from an edge that has skin behind it
_FAINT, _PLAIN = 2.0, 8.0  # levels a pixel: of the faintest edge, and of one that is no better for being stronger
_ASKEW = 0.75  # the least cosine between the two edges
_TURN_COST, _FAINT_COST, _COLOR_COST = 2.0, 0.5, 1.0  # in reaches
_BESIDE = 0.0025  # metres from an edge, at which its two colours are read
_SIZES = np.array([_SPACING, _OUTER, _INNER, _BESIDE])
_ON_EDGE = 0.0015  # metres


@dataclass(frozen=True)
class Edges:
    """Each point of an edge of the drawn depth goes to the nearest edge along its normal, by preference one that
    runs the same way. On an outline, that edge should also have skin inside it and none outside."""

    sigma: float  # metres
    props: bool = False  # their edges are matched too, whatever their colours

    def matches(self, scene: Scene, window: Window, depth: Array, face: Array) -> Matches:
        bodies, corners = corners_of(scene, self.props)
        sizes = _SIZES / window.pitch
        of_hand = np.array([bool(pose.body.skeleton.angles) for pose in scene])[bodies]
        faces, normals, moves = _matched(depth, face, corners, of_hand, window.gradient, window.evidence, sizes)
        faces, normals, moves = (each[np.isfinite(moves)] for each in (faces, normals, moves))
        pixels = pixels_of(scene, window, bodies[faces], corners[faces]) + normals * moves[:, None]
        ways = np.stack([normals * window.pitch, 0 * normals], axis=1)
        share = max(int(sizes[0]), 1) / sizes[0]
        return Matches(window, bodies[faces], corners[faces], pixels, ways, share / self.sigma**2)


def edge_support(scene: Scene, windows: Sequence[Window]) -> Array:
    """(bodies, parts) from 0 to 1: the share of each part's drawn edges that lie on the pictures' own."""
    bodies, corners = corners_of(scene)
    parts = np.concatenate([face_parts(pose.body) for pose in scene])
    on, counts = np.zeros((2, len(scene), PALM_PART + 1 + len(DIGITS)))
    for window in windows:
        drawn = window.drawn(scene)
        sizes = _SIZES / window.pitch
        faces, _, moves = _matched(
            drawn.depth, drawn.face, corners, corners >= 0, window.gradient, window.evidence, sizes
        )
        np.add.at(on, (bodies[faces], parts[faces]), np.nan_to_num(np.exp(-((moves * window.pitch / _ON_EDGE) ** 2))))
        np.add.at(counts, (bodies[faces], parts[faces]), 1)
    return on / np.maximum(counts, 1)


@kernel
def _between(picture: Array, u: float, v: float) -> float:
    """Bilinear, and 0 outside."""
    if not (0 <= u < picture.shape[1] - 1 and 0 <= v < picture.shape[0] - 1):
        return 0.0
    i, j = int(u), int(v)
    top = picture[j, i] + (u - i) * (picture[j, i + 1] - picture[j, i])
    return top + (v - j) * (picture[j + 1, i] + (u - i) * (picture[j + 1, i + 1] - picture[j + 1, i]) - top)


@kernel
def _matched(
    depth: Array, face: Array, corners: Array, of_hand: Array, gradient: Array, skin: Array, sizes: Array
) -> tuple:
    """The face, the normal, and the pixels to go along it, for each point. They are NaN if it has no edge."""
    stride, count = max(int(sizes[0]), 1), 0
    faces, found = np.empty(depth.size // 4, np.int64), np.empty((depth.size // 4, 3))
    for v in range(2, depth.shape[0] - 2):
        for u in range(2, depth.shape[1] - 2):
            if face[v, u] < 0:
                continue
            behind = max(depth[v - 1, u], depth[v + 1, u], depth[v, u - 1], depth[v, u + 1])
            if behind < depth[v, u] + _STEP or corners[face[v, u]] < 0:
                continue
            nx = ny = 1e-6
            for j in range(-2, 3):
                for i in range(-2, 3):
                    if depth[v + j, u + i] > depth[v, u] + _STEP and i * i + j * j < 8:
                        nx, ny = nx + i, ny + j
            length = np.sqrt(nx * nx + ny * ny)
            nx, ny = nx / length, ny / length
            if length < 3 or (v if abs(nx) > abs(ny) else u) % stride or count == len(faces):
                continue
            half = 0.5 * max(abs(nx), abs(ny))  # a drawn pixel's centre is this far inside the edge, on average
            outer = behind == np.inf
            beside = sizes[3] * (outer and of_hand[face[v, u]])
            move = _nearest_edge(
                gradient, skin, (u + half * nx, v + half * ny, nx, ny), sizes[1 if outer else 2], beside
            )
            faces[count], found[count, 0], found[count, 1], found[count, 2] = face[v, u], nx, ny, move
            count += 1
    return faces[:count], found[:count, :2].copy(), found[:count, 2].copy()


@kernel
def _nearest_edge(gradient: Array, skin: Array, line: tuple, reach: float, beside: float) -> float:
    """Pixels along the `line` to the peak of the slope that costs least, or NaN. With a `beside`, colour counts."""
    u, v, nx, ny = line
    across, down, steps = gradient[:, :, 0], gradient[:, :, 1], int(reach) + 2
    best, least, last, now, cosine = np.nan, 1.0 + _COLOR_COST * (beside > 0), 0.0, 0.0, 0.0
    for k in range(-steps, steps + 1):
        gx, gy = _between(across, u + k * nx, v + k * ny), _between(down, u + k * nx, v + k * ny)
        following = abs(gx * nx + gy * ny)
        if k > 1 - steps and now > _FAINT and now >= last and now > following and cosine > _ASKEW:
            at = k - 1 + 0.5 * (last - following) / (last - 2 * now + following)
            cost = abs(at) / reach + _TURN_COST * (1 - cosine) + _FAINT_COST * max(1 - now / _PLAIN, 0.0)
            if beside > 0:
                inside = _between(skin, u + (at - beside) * nx, v + (at - beside) * ny)
                outside = _between(skin, u + (at + beside) * nx, v + (at + beside) * ny)
                cost += _COLOR_COST * (2 - inside + outside) / 2 + _COLOR_COST * max(-inside, 0.0)
            if cost < least:
                best, least = at, cost
        last, now, cosine = now, following, following / (np.sqrt(gx * gx + gy * gy) + 1e-9)
    return best
