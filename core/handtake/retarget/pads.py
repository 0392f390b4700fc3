"""Where the performer's fingertips touch, or nearly do."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise, product
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from handtake.geometry.mesh import along_segment, surface_points
from handtake.geometry.rigid import carried
from handtake.geometry.rotation import unit
from handtake.model.anatomy import DIGITS, FINGERS
from handtake.numeric.arrays import Array
from handtake.retarget.worn import Worn
from handtake.take.motion import Motion

Tip: TypeAlias = tuple[str, str]
"""A side and a digit."""

# Metres. Tracking cannot tell a gap of the first from a touch. A gap is copied whole up to the second, and not
# at all from the third.
_MEETING, _BESIDE = (0.004, 0.006, 0.02), (0.0, 0.002, 0.008)
_RAY, _SOFT = 0.005, 0.0005  # metres: the width of a ray that finds the skin, and how near the best a point counts
_FIRST, _TO_THE_END = 0.3, 0.1  # of a last bone: where its core starts; and how much a touch is drawn toward its end
_PAD_POINTS, _PROP_POINTS = 300, 30_000


@dataclass(frozen=True, eq=False)
class Pad:
    """A finger's last bone, at rest: a core line, and points on the skin around it."""

    core: Array  # (2, 3)
    skin: Array  # (N, 3)

    @classmethod
    def of(cls, head: Array, end: Array, skin: Array) -> "Pad":
        """A bare bone touches with its very end."""
        if not len(skin):
            return cls(np.array([end, end]), end[None])
        along, length = unit(end - head), np.linalg.norm(end - head)
        shares, offsets = along_segment(skin, head, end)
        outer = shares >= np.median(shares)
        middle = (offsets[outer].min(0) + offsets[outer].max(0)) / 2
        middle -= (middle @ along) * along
        radius = np.percentile(np.linalg.norm(offsets[outer] - middle, axis=1), 75)
        stop = max(((skin - head) @ along).max() - radius, _FIRST * length)
        return cls(head + middle + np.outer((_FIRST * length, stop), along), skin)

    def surface(self, moves: Array, shares: Array, directions: Array) -> Array:
        """(F, 3): where rays leave the skin that start a share of the way along the core."""
        start = self.core[0] + shares[:, None] * (self.core[1] - self.core[0])
        way, offsets = np.einsum("fji,fj->fi", moves[:, :3, :3], directions), self.skin - start[:, None]
        heights = np.einsum("fnd,fd->fn", offsets, way)
        scores = heights - ((offsets**2).sum(-1) - heights**2) / (2 * _RAY)
        return carried(moves, start + way * (softmax(scores / _SOFT, axis=1) * heights).sum(1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Touch:
    """Arrays have one entry for each of `rows`."""

    first: Tip
    second: Tip | Array  # or places on a prop
    rows: Array
    shares: Array  # (2, R) along each one's core
    normals: Array  # from the first to the second
    gaps: Array  # metres
    weights: Array  # from 0 to 1
    aim: Array  # from 0, where it matters only that they touch, to 1, where it matters as much where


def our_pad(motion: Motion, digit: str) -> tuple[Pad, Array]:
    """And its moves."""
    body = motion.body
    bone = body.skeleton.bones.index(f"{digit}_distal")
    faces = body.triangles[(body.bones[body.skin, 0] == bone)[body.triangles].any(1)]
    skin, _ = surface_points(body.points[body.skin], faces, _PAD_POINTS)
    return Pad.of(body.skeleton.heads[bone], body.skeleton.tails[bone], skin), motion.transforms[:, bone]


def touches_in(
    hands: Mapping[str, Worn], together: bool, props: Mapping[str, tuple[Motion, dict[str, Array]]]
) -> Iterator[Touch]:
    """`together` is whether the hands can be brought to each other. A prop has the rows in which each hand counts."""
    pads = {(side, d): our_pad(worn.motion, d) for side, worn in hands.items() for d in DIGITS if d in worn.fingers}
    pairs = [((side, "thumb"), (side, finger), _MEETING) for side, finger in product(hands, FINGERS)]
    skinned = [side for side, worn in hands.items() if worn.limb.rig.skin_weights.any()]  # bare bones have no sides
    pairs += [((side, a), (side, b), _BESIDE) for side, (a, b) in product(skinned, pairwise(FINGERS))]
    pairs += [(a, b, _MEETING) for a, b in combinations(pads, 2) if together and a[0] != b[0]]
    for first, second, ranges in pairs:
        if first in pads and second in pads:
            cores = [carried(pads[tip][1][:, None], pads[tip][0].core) for tip in (first, second)]
            shares, places = _nearest(*cores)
            near = np.linalg.norm(places[1] - places[0], axis=1) < 2 * ranges[-1] + 0.02
            rows = np.flatnonzero(near & hands[first[0]].seen & hands[second[0]].seen)
            shares, normals = shares[:, rows], unit(places[1] - places[0])[rows]
            one = pads[first][0].surface(pads[first][1][rows], shares[0], normals)
            other = pads[second][0].surface(pads[second][1][rows], shares[1], -normals)
            gaps = ((other - one) * normals).sum(1)
            tip_to_tip = np.minimum(2 * shares.min(0), 1) * (ranges is _MEETING)
            yield Touch(first, second, rows, shares, normals, *_wanted(gaps, ranges), tip_to_tip)
    for motion, counted in props.values():
        yield from _on_prop(motion, {tip: (*pads[tip], counted[tip[0]]) for tip in pads if tip[0] in counted})


def _on_prop(prop: Motion, pads: Mapping[Tip, tuple[Pad, Array, Array]]) -> Iterator[Touch]:
    points, outward = surface_points(prop.body.points[prop.body.skin], prop.body.triangles, _PROP_POINTS)
    tree, tried = KDTree(points), np.linspace(1, 0, 5)
    for tip, (pad, moves, counted) in pads.items():
        rows = np.flatnonzero(counted & prop.present)
        world_from_prop, core = prop.transforms[rows, 0], pad.core[0] + tried[:, None] * (pad.core[1] - pad.core[0])
        core = carried((np.linalg.inv(world_from_prop) @ moves[rows])[:, None], core)
        blend = softmax(-tree.query(core)[0] / (2 * _SOFT), axis=1)
        centres = np.einsum("fk,fkd->fd", blend, core)
        found = tree.query(centres, 16)[1]
        ways = unit(points[found].mean(1) - centres)
        facing = unit((outward[found] * np.sign(np.einsum("fkd,fd->fk", outward[found], ways))[..., None]).sum(1))
        places = centres + facing * ((points[found].mean(1) - centres) * facing).sum(1, keepdims=True)
        places, normals = carried(world_from_prop, places), np.einsum("fij,fj->fi", world_from_prop[:, :3, :3], facing)
        gaps = ((places - pad.surface(moves[rows], blend @ tried, normals)) * normals).sum(1)
        yield Touch(
            tip, places, rows, np.tile(blend @ tried, (2, 1)), normals, *_wanted(gaps, _MEETING), np.ones(len(rows))
        )


def _nearest(first: Array, second: Array) -> tuple[Array, Array]:
    """Of two (F, 2, 3) lines, the nearest places' shares of the way along, and the places."""
    lines, shares = np.array([first, second]), np.ones((2, len(first)))
    steps = lines[:, :, 1] - lines[:, :, 0]
    squares = (steps**2).sum(-1) + 1e-12
    for own in (0, 1) * 6:
        other = lines[1 - own, :, 0] + shares[1 - own, :, None] * steps[1 - own]
        free = ((other - lines[own, :, 0]) * steps[own]).sum(-1) / squares[own]
        shares[own] = np.clip((free + _TO_THE_END) / (1 + _TO_THE_END), 0, 1)
    return shares, lines[:, :, 0] + shares[..., None] * steps


def _wanted(gaps: Array, ranges: tuple[float, float, float]) -> tuple[Array, Array]:
    closed, near, far = ranges
    share = np.clip((far - gaps) / (far - near), 0, 1)
    return np.maximum(gaps - closed, 0) * far / (far - closed), share**2 * (3 - 2 * share)
