"""The hand's coarse quad mesh and its UV map: a tube for the arm and palm, and one for each digit.

Rings start in the middle of the palm's side and run anticlockwise seen from the arm.
"""

from itertools import pairwise

import numpy as np

from handtake.geometry.rotation import frame_along, unit
from handtake.model.anatomy import FINGERS, MM, Digit, digits, rig_data
from handtake.numeric.arrays import Array

_ARM_RINGS = (1.0, 0.93, 0.6, 0.3, 0.1, -0.06)  # shares of the forearm's length, back from the wrist
_PALM_RINGS = (0.17, 0.45, 0.74, 1.0)  # shares of the way from the last of those to the knuckles
_THUMB_ROW = len(_ARM_RINGS) + 1  # the ring at the middle of the thumb's opening
_WEB = 0.4  # how far up the first phalanx the fingers part
_JOINT_LOOP = 5 * MM  # an edge loop lies this far to each side of a joint
_UV_GAP = 4 * MM

# A palm ring has 9 columns on the palm and the back, from the thumb's side, and one vertex on each edge.
_PALM_SIDE = np.array([16, 17, 18, 19, 0, 1, 2, 3, 4])
_BACK_SIDE = np.arange(14, 5, -1)
_THUMB_EDGE, _LITTLE_EDGE = 15, 5


class _Cage:
    def __init__(self) -> None:
        self.vertices: list[Array] = []
        self.quads: list[Array] = []
        self.islands: list[Array] = []

    def add(self, points: Array) -> Array:
        self.vertices += list(points)
        return np.arange(len(self.vertices) - len(points), len(self.vertices))

    def sheet(self, grid: Array, keep: Array | None = None) -> None:
        """Quads over a grid of vertex numbers, as one UV island that keeps lengths along its rows."""
        points = np.array(self.vertices)[grid]
        u = np.cumsum(np.linalg.norm(np.diff(points, axis=1, prepend=points[:, :1]), axis=-1), axis=1)
        v = np.cumsum(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=-1).mean(1))
        uv = np.stack([u[:, -1:] / 2 - u, np.broadcast_to(v[:, None], u.shape)], axis=-1)
        for store, values in ((self.quads, grid), (self.islands, uv)):
            corners = np.stack([values[:-1, :-1], values[1:, :-1], values[1:, 1:], values[:-1, 1:]], axis=2)
            store.append(corners[np.ones(corners.shape[:2], bool) if keep is None else keep])

    def tube(self, rings: list[Array], keep: Array | None = None) -> None:
        self.sheet(np.array([[*ring, ring[0]] for ring in rings]), keep)

    def digit(self, digit: Digit, opening: Array, first_rings: tuple[float, ...]) -> None:
        turn = np.arange(8) * np.pi / 4
        circle = np.stack([np.sin(turn), np.zeros(8), -np.cos(turn)], axis=1)
        lengths = np.linalg.norm(np.diff(digit.joints, axis=0), axis=1)
        reach = np.concatenate([[0], np.cumsum(lengths)])
        stations = [reach[1] + share * lengths[1] for share in first_rings]
        for joint in reach[2:-1]:
            stations += [joint - _JOINT_LOOP, joint + _JOINT_LOOP]
        stations += [reach[-1] - 0.42 * lengths[-1], reach[-1] - 1 * MM]
        axes = frame_along(digit.joints[-1] - digit.joints[1], digit.back)
        rings = [opening]
        for station in stations:
            centre = np.array([np.interp(station, reach, coordinate) for coordinate in digit.joints.T])
            radius = np.interp(station, reach, digit.radii) * (0.85 if station == stations[-1] else 1.1)
            rings.append(self.add(centre + radius * circle @ axes.T))
        self.tube(rings)
        end, (tip,) = rings[-1], self.add(digit.joints[-1:] + axes[:, 1] * 4 * MM)
        self.sheet(np.array([[end[7], end[0], end[1]], [end[6], tip, end[2]], [end[5], end[4], end[3]]]))


def right_cage() -> tuple[Array, Array, Array]:
    """Vertices, quads and (Q, 4, 2) UVs."""
    cage = _Cage()
    arm_length = rig_data("hand.toml")["forearm"]["length"] * MM
    turn = np.arange(20) * np.pi / 10
    oval = np.stack([np.sin(turn), np.zeros(20), -0.7 * np.cos(turn)], axis=1)
    arm = [oval * (28 + 6 * max(share, 0)) * MM + (0, -share * arm_length, -1 * MM) for share in _ARM_RINGS]
    knuckles, web = _across_fingers(0.0), _across_fingers(_WEB)
    palm = [arm[-1] + share * (knuckles - arm[-1]) for share in _PALM_RINGS]
    rings = [cage.add(points) for points in (*arm, *palm, web)]

    keep = np.ones((len(rings) - 1, 20), bool)
    keep[_THUMB_ROW - 1 : _THUMB_ROW + 1, _THUMB_EDGE - 1 : _THUMB_EDGE + 1] = False
    cage.tube(rings, keep)

    end = rings[0]
    spine = cage.add((arm[0][_PALM_SIDE[1:-1]] + arm[0][_BACK_SIDE[1:-1]]) / 2)
    cage.sheet(np.array([end[_BACK_SIDE], [end[_THUMB_EDGE], *spine, end[_LITTLE_EDGE]], end[_PALM_SIDE]]))

    top = rings[-1]
    between = cage.add((web[_PALM_SIDE[2:-1:2]] + web[_BACK_SIDE[2:-1:2]]) / 2)
    edges = [top[_THUMB_EDGE], *between, top[_LITTLE_EDGE]]
    for k, finger in enumerate(FINGERS):
        under, over = top[_PALM_SIDE[2 * k : 2 * k + 3]], top[_BACK_SIDE[2 * k : 2 * k + 3]]
        opening = np.array([under[1], under[2], edges[k + 1], *over[::-1], edges[k], under[0]])
        cage.digit(digits()[finger], opening, (0.62,))

    low, middle, high = (ring[_THUMB_EDGE - 1 : _THUMB_EDGE + 2] for ring in rings[_THUMB_ROW - 1 : _THUMB_ROW + 2])
    opening = np.array([high[2], high[1], high[0], middle[0], *low, middle[2]])
    cage.digit(digits()["thumb"], opening, (-0.22, 0.15, 0.5))

    used, quads = np.unique(np.concatenate(cage.quads), return_inverse=True)
    return np.array(cage.vertices)[used], quads.reshape(-1, 4), _pack(cage.islands)


def _across_fingers(share: float) -> Array:
    """The palm ring that wraps all four fingers, `share` of the way up their first phalanges."""
    fingers = [digits()[name] for name in FINGERS]
    centres = np.array([f.joints[1] + share * (f.joints[2] - f.joints[1]) for f in fingers])
    radii = np.array([f.radii[1] + share * (f.radii[2] - f.radii[1]) for f in fingers])
    outward = unit(centres[[0, -1]] - centres[[1, -2]]) * (1, 0.5, 0) * radii[[0, -1], None]
    line = [centres[0] + outward[0] * 0.8, centres[0]]
    for a, b in pairwise(centres):
        line += [(a + b) / 2, b]
    line.append(centres[-1] + outward[1] * 0.8)
    depth = np.outer(np.interp(np.arange(9), [1, 3, 5, 7], radii) * np.tile([0.8, 1.1], 5)[:9], (0, 0, 1))
    ring = np.empty((20, 3))
    ring[_BACK_SIDE] = line + depth - (0, share * 12 * MM, 0)  # the web slopes: it reaches further on the palm's side
    ring[_PALM_SIDE] = line - 1.2 * depth
    ring[[_THUMB_EDGE, _LITTLE_EDGE]] = centres[[0, -1]] + outward * 1.1
    return ring


def _pack(islands: list[Array]) -> Array:
    """Lay the islands out on shelves in the unit square, all at one scale."""
    islands = [island - island.min((0, 1)) for island in islands]
    sizes = np.array([island.max((0, 1)) + _UV_GAP for island in islands])
    side = 1.15 * np.sqrt(sizes.prod(1).sum())
    x = y = shelf = 0.0
    for k in np.argsort(-sizes[:, 1]):
        if x + sizes[k, 0] > side:
            x, y, shelf = 0.0, y + shelf, 0.0
        islands[k] = islands[k] + (x + _UV_GAP, y + _UV_GAP)
        x, shelf = x + sizes[k, 0], max(shelf, sizes[k, 1])
    uvs = np.concatenate(islands)
    return uvs / (uvs.max() + _UV_GAP)
