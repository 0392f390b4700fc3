"""Bringing the skins of a character's two hands together where the performer's touch, and out of each other."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from handtake.geometry.mesh import surface_points
from handtake.geometry.rigid import carried
from handtake.geometry.rotation import unit
from handtake.numeric.arrays import Array
from handtake.retarget import easing
from handtake.retarget.worn import Worn
from handtake.take.take import Take

_POINTS, _ROUNDS = 1500, 4
_TOUCHING, _SUNK, _DEEPEST = 0.003, 0.003, 0.02  # metres
_OPPOSED = -0.3  # the cosine between two skins that face each other
_EASE_S, _STEADY_S = 0.15, 0.05


def meet(hands: Mapping[str, Worn], take: Take) -> None:
    """Shifts the wrists of the `hands`, each half of the way."""
    times, touching = take.times, np.zeros(len(take.times), bool)
    for contact in take.contacts:
        if contact.other != contact.hand and contact.other in hands:
            touching |= (times > contact.start - 1e-6) & (times < contact.end + 1e-6)
    if len(hands) < 2 or not touching.any():
        return
    first, second = skins = [_Skin(worn) for worn in hands.values()]
    if not all(len(skin.points) for skin in skins):
        return
    rows, shifts = np.flatnonzero(touching), np.zeros((len(times), 3))
    for last in (False, True):
        for row in rows:
            shifts[row] = _shift(first.at(row), second.at(row), shifts[row], push=not last)
        shifts = np.column_stack([np.interp(times, times[rows], axis) for axis in shifts[rows].T])
        if not last and len(times) > 1:
            shifts = gaussian_filter1d(shifts, _STEADY_S / np.median(np.diff(times)), axis=0, mode="nearest")
    shifts *= easing.weights(touching, times, _EASE_S)[:, None]
    for worn, sign in zip(hands.values(), (0.5, -0.5), strict=True):
        worn.wrists[:, :3, 3] += sign * shifts


class _Skin:
    """Points on a hand, each carried by the bone that it weighs most on."""

    def __init__(self, worn: Worn) -> None:
        limb, rig, self._moves = worn.limb, worn.limb.rig, worn.finger_moves()
        self._placed = worn.wrists @ worn.hand_from_rig
        owners = np.where(rig.lineage[:, limb.wrist], limb.wrist, -1)
        for bone in sorted(self._moves):
            owners[rig.lineage[:, bone]] = bone
        heaviest = owners[rig.skin_bones[np.arange(len(rig.vertices)), rig.skin_weights.argmax(1)]]
        faces = rig.triangles[(heaviest[rig.triangles] >= 0).all(1)]
        self.points = self._normals = np.zeros((0, 3))
        if len(faces):
            self.points, self._normals = surface_points(rig.vertices, faces, _POINTS)
            used = np.unique(faces)
            self._bones = heaviest[used[KDTree(rig.vertices[used]).query(self.points)[1]]]

    def at(self, row: int) -> tuple[Array, Array]:
        points, normals = np.empty_like(self.points), np.empty_like(self.points)
        for bone in np.unique(self._bones).tolist():
            move = self._placed[row] @ self._moves[bone][row] if bone in self._moves else self._placed[row]
            own = self._bones == bone
            points[own], normals[own] = carried(move, self.points[own]), self._normals[own] @ move[:3, :3].T
        return points, unit(normals)


def _shift(first: tuple[Array, Array], second: tuple[Array, Array], shift: Array, push: bool) -> Array:
    """Of the first skin, from `shift` on."""
    tree = KDTree(second[0])
    for _ in range(_ROUNDS):
        gaps, nearest = tree.query(first[0] + shift)
        offsets, normals = first[0] + shift - second[0][nearest], second[1][nearest]
        depths = -(offsets * normals).sum(1)
        sunk = (depths > np.maximum(_SUNK, 0.8 * gaps)) & (gaps < _DEEPEST) & ((first[1] * normals).sum(1) < _OPPOSED)
        if gaps.min() > _TOUCHING:
            shift = shift - offsets[gaps.argmin()] * (1 - 0.5 * _TOUCHING / gaps.min())
        elif push and sunk.any():
            shift = shift + (normals[sunk] * depths[sunk, None]).mean(0)
        else:
            break
    return shift
