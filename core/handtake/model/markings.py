"""What is drawn on a hand's skin: its colours in every tone, and where its nails, palm, knuckles and creases are.

Markings are a row for each vertex. A line is kept as a signed distance, so that it stays sharp between vertices.
"""

from functools import cache

import numpy as np

from handtake.geometry.mesh import along_segment, vertex_normals
from handtake.geometry.rotation import frame_along, unit
from handtake.model.anatomy import DIGITS, MIDDLE_KNUCKLE, MM, TIPS
from handtake.model.anatomy import digits as default_digits
from handtake.model.body import Body
from handtake.model.nails import nail_coordinates, nail_frames, place_nails
from handtake.numeric.arrays import Array

# The first column of each marking. Lengths are metres on a hand of average size.
PLACE, NAIL = 0, 3  # three columns each: the place at rest, and the nail's coordinates
PALM, FLUSH, KNUCKLE = 6, 7, 8  # 0 to 1: hairless skin, blood that shows, and the loose skin over a joint
WRINKLE = 9  # the distance past that joint, across its wrinkles
CREASE, CREASE_DEPTH, CREASES = 10, 14, 4  # the distance to the joints' creases and three lines of the palm; 0 to 1
COLUMNS = 18

# sRGB of the back of the hand, the palm and a nail, at even steps from the palest skin to the darkest.
_TONES = np.array(
    [
        [(232, 196, 178), (236, 194, 180), (230, 184, 180)],
        [(214, 168, 138), (226, 178, 156), (222, 174, 164)],
        [(180, 130, 98), (206, 160, 136), (206, 158, 144)],
        [(124, 84, 60), (180, 135, 113), (180, 136, 120)],
        [(66, 45, 37), (146, 108, 91), (146, 110, 98)],
    ]
)
TONES = ((_TONES / 255 + 0.055) / 1.055) ** 2.4  # as linear red, green and blue

_AVERAGE_PALM = 88 * MM  # from the wrist to the middle knuckle
_WEB = 0.47  # of the first phalanx: where a finger's lowest crease is
# The heart, head and life lines, as three points each: toward the little finger, and toward the fingers.
_PALM_LINES = MM * np.array(
    [[(46, 62), (12, 70), (-16, 88)], [(-37, 74), (-6, 63), (30, 44)], [(-36, 70), (-7, 44), (-3, 8)]]
)


@cache
def markings(body: Body) -> Array:
    last = [body.skeleton.bones.index(f"{digit}_distal") for digit in DIGITS]
    joints, backs = body.points[: len(body.joints)], body.skeleton.axes[last, :, 2]
    return _markings(body.points[body.skin], body.normals, joints, backs, nail_frames(body))


def mesh_markings(vertices: Array, triangles: Array, joints: Array) -> Array:
    """For any rig's skin and 21 joints, at rest with the fingers along y and the back of the hand toward z."""
    side = np.array([np.sign(joints[17, 0] - joints[5, 0]), 1, 1])
    backs = np.array([digit.back for digit in default_digits().values()]) * side
    axes = frame_along(joints[TIPS] - joints[TIPS - 1], backs)
    _, frames = place_nails(vertices, _nearest_bones(vertices, joints)[0], joints[TIPS - 1], axes)
    return _markings(vertices, seamless_normals(vertices, triangles), joints, axes[:, :, 2], frames)


def seamless_normals(vertices: Array, triangles: Array) -> Array:
    """The same on both sides of a seam, along which a file repeats its vertices."""
    _, firsts, welded = np.unique(vertices.round(6), axis=0, return_index=True, return_inverse=True)
    return vertex_normals(vertices[firsts], welded.ravel()[triangles])[welded.ravel()]


def ramp(values: Array, start: float | Array, end: float | Array) -> Array:
    """Smoothly from 0 at `start` to 1 at `end`."""
    share = np.clip((values - start) / (end - start), 0, 1)
    return share * share * (3 - 2 * share)


def _nearest_bones(vertices: Array, joints: Array) -> tuple[Array, Array, Array]:
    """Each vertex's digit, how far it is past each of that digit's first three joints, and how far from its bones."""
    chains = joints[1:].reshape(5, 4, 3)
    _, offsets = along_segment(vertices[:, None, None], chains[:, :-1], chains[:, 1:])
    gaps = np.linalg.norm(offsets, axis=-1).min(2)
    digits = gaps.argmin(1)
    past = ((vertices[:, None] - chains[digits, :-1]) * unit(np.diff(chains, axis=1))[digits]).sum(-1)
    return digits, past, gaps.min(1)


def _markings(vertices: Array, normals: Array, joints: Array, backs: Array, frames: Array) -> Array:
    rows, scale = np.zeros((len(vertices), COLUMNS)), _AVERAGE_PALM / np.linalg.norm(joints[MIDDLE_KNUCKLE] - joints[0])
    side = np.array([np.sign(joints[17, 0] - joints[5, 0]), 1, 1])
    places, bones = ((points - joints[0]) * scale for points in (vertices, joints))
    digits, past, gaps = _nearest_bones(places, bones)
    thumb, first = digits == 0, np.linalg.norm(bones[2::4] - bones[1::4], axis=1)[digits]
    nail = nail_coordinates(frames, vertices, digits)

    on_thumb = thumb * ramp(past[:, 0], 0, first) * ramp(gaps, 24 * MM, 14 * MM)
    facing = (normals * unit((0, 0, 1) + on_thumb[:, None] * (backs[0] - (0, 0, 1)))).sum(1)
    end, hand = ramp(nail[:, 1], -0.8, 1.2), ramp(places[:, 1], -22 * MM, 8 * MM)
    palm = ramp(facing - 0.7 * end, 0.25, -0.55) * (0.25 + 0.75 * hand)
    back = ramp(facing, 0.1, 0.75) * ramp(gaps, 20 * MM, 13 * MM)
    strengths = np.where(thumb[:, None], (0, 0.6, 1), (0.3, 1, 0.65))
    knuckles = strengths * np.exp(-((past / (8 * MM, 7 * MM, 4.5 * MM)) ** 2))
    nearest = np.take_along_axis(past, np.abs(past).argmin(1)[:, None], 1)[:, 0]
    pads = np.exp(-((past[:, 0] / (16 * MM)) ** 2)) + 0.6 * ramp(np.abs(places[:, 0]), 8 * MM, 30 * MM)

    rows[:, PLACE : PLACE + 3], rows[:, NAIL : NAIL + 3], rows[:, PALM] = places, nail, palm
    rows[:, KNUCKLE], rows[:, WRINKLE] = knuckles.max(1) * back, nearest * (1 + 0.9 * (1 - facing))
    rows[:, FLUSH] = np.minimum(0.7 * rows[:, KNUCKLE] + 0.7 * ramp(nail[:, 1], -3, 0) + 0.4 * pads * palm * hand, 1)

    # One distance serves all the joints' creases, by changing its sign at each.
    lowest = np.where(thumb, past[:, 1], past[:, 0] - _WEB * first)
    folds = np.column_stack([places[:, 1] + 2 * MM, lowest, np.where(thumb, past[:, 2], past[:, 1]), past[:, 2]])
    folds[thumb, 3] = -1
    under = ramp(facing, 0.15, -0.5)
    rows[:, CREASE] = np.abs(folds).min(1) * np.sign(folds).prod(1)
    clear = np.maximum(ramp(gaps, 19 * MM, 14 * MM) * (past[:, 0] > 0), 0.6 * ramp(places[:, 1], 14 * MM, 6 * MM))
    rows[:, CREASE_DEPTH] = under * clear * np.where(thumb & (past[:, 2] > 8 * MM), 0, 1)
    for k, line in enumerate(_PALM_LINES, start=1):
        rows[:, CREASE + k], share = _beside((places * side)[:, :2], line)
        rows[:, CREASE_DEPTH + k] = under * ramp(share, 1.05, 0.6) * ramp(share, -0.2, 0) * (1 - on_thumb)
    return rows


def _beside(points: Array, line: Array) -> tuple[Array, Array]:
    """The signed distance from the parabola through three points, and the share of the way along it."""
    shares = np.linspace(-0.3, 1.3, 33)
    curve = np.vander(shares, 3) @ np.polyfit([0, 0.5, 1], line, 2)
    nearest = np.linalg.norm(points[:, None] - curve, axis=-1).argmin(1)
    ways, offsets = unit(np.gradient(curve, axis=0))[nearest], points - curve[nearest]
    return ways[:, 0] * offsets[:, 1] - ways[:, 1] * offsets[:, 0], shares[nearest]
