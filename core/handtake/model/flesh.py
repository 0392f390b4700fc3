"""The hand's volume at rest, as a signed distance field of blended round cones. The skin is draped over it."""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.rotation import frame_along
from handtake.model.anatomy import MM, digits, rig_data
from handtake.numeric.arrays import Array, kernel

_FINGER_FLAT = 0.9  # a finger is a little wider than it is deep
_TIP_FLAT = 0.84
_TIP_UNDER_SKIN = 2.5 * MM
_PAD_BLEND = 1.5 * MM
_WEB_BLEND = 4 * MM


@dataclass(frozen=True, eq=False)
class Flesh:
    bones: tuple[str, ...]  # the bone that carries each cone
    cones: Array  # (C, 12): start, end, the axis it is flattened along, two radii, flatness
    groups: Array  # (C,): 0 for the palm, else the digit's number; digits blend with the palm, not with each other
    blend: float

    def distance(self, points: Array) -> Array:
        return _blended(self.cone_distances(points), self.groups, self.blend)

    def cone_distances(self, points: Array) -> Array:
        return _cone_distances(np.ascontiguousarray(points), self.cones)


def right_flesh() -> Flesh:
    data = rig_data("hand.toml")["flesh"]
    rows: list[tuple[str, int, Array]] = []

    def add(bone: str, group: int, start: Array, end: Array, back: Array, radii: Array, flat: float) -> None:
        rows.append((bone, group, np.array([*start, *end, *frame_along(end - start, back)[:, 2], *radii, flat])))

    for part in data["parts"]:
        start, end, radii = (np.array(part[key]) * MM for key in ("from", "to", "radii"))
        add(part["bone"], 0, start, end, np.array([0.0, 0.0, 1.0]), radii, part["flat"])
    for group, digit in enumerate(digits().values(), start=1):
        add(digit.bones[0], 0, digit.joints[0], digit.joints[1], digit.back, digit.radii[:2] * 0.92, 1.0)
        for k, bone in enumerate(digit.bones[1:], start=1):
            start, end, radii = digit.joints[k], digit.joints[k + 1], digit.radii[k : k + 2]
            _, along, back = frame_along(end - start, digit.back).T
            last = bone == digit.bones[-1]
            if last:
                end = end - along * (radii[1] - _TIP_UNDER_SKIN)
            add(bone, group, start, end, back, radii, _TIP_FLAT if last else _FINGER_FLAT)
            pad = start + np.outer([0.6, 0.85] if last else [0.4, 0.65], end - start) - back * radii.mean() * 0.25
            add(bone, group, pad[0], pad[1], back, np.full(2, radii.mean() * 0.8), _FINGER_FLAT)
    bones, groups, cones = zip(*rows, strict=True)
    return Flesh(bones, np.array(cones), np.array(groups), data["blend"] * MM)


@kernel
def _cone_distances(points: Array, cones: Array) -> Array:
    distances = np.empty((len(points), len(cones)))
    for c in range(len(cones)):
        sx, sy, sz, ex, ey, ez, bx, by, bz, first, last, flat = cones[c]
        ax, ay, az = ex - sx, ey - sy, ez - sz
        for i in range(len(points)):
            x, y, z = points[i, 0] - sx, points[i, 1] - sy, points[i, 2] - sz
            t = min(max((x * ax + y * ay + z * az) / (ax * ax + ay * ay + az * az), 0.0), 1.0)
            x, y, z = x - t * ax, y - t * ay, z - t * az
            plain = x * x + y * y + z * z + 1e-18
            stretched = plain + (x * bx + y * by + z * bz) ** 2 * (1 / flat**2 - 1)
            distances[i, c] = (np.sqrt(stretched) - first - t * (last - first)) * np.sqrt(plain / stretched)
    return distances


@kernel
def _smooth_min(a: float, b: float, width: float) -> float:
    return min(a, b) - max(width - abs(a - b), 0.0) ** 2 / (4 * width)


@kernel
def _blended(distances: Array, groups: Array, blend: float) -> Array:
    field = np.empty(len(distances))
    parts = np.empty(groups.max() + 1)
    for i in range(len(distances)):
        parts[:] = 1.0
        for c in range(len(groups)):
            parts[groups[c]] = _smooth_min(parts[groups[c]], distances[i, c], _PAD_BLEND if groups[c] else blend)
        field[i] = _smooth_min(parts[0], parts[1:].min(), _WEB_BLEND)
    return field
