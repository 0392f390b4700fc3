"""Fitting a prop to its colours in every camera, and to the depth of those that have it. The hands stay put."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.footage.clip import Shot
from handtake.lazy import lazy
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette
from handtake.observe.patch import Patch
from handtake.observe.window import Window, windows_of
from handtake.odds import chance
from handtake.solver.elsewhere import InCamera
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.inertia import Inertia
from handtake.terms.outline import Outline
from handtake.terms.shell import PropSurface

_PITCHES, _ROUNDS, _ENOUGH = (0.0035, 0.0), 5, 0.05  # metres between the pixels of each pass, at least
_SIGMA, _SOFTNESS, _DEPTH_SIGMA = 0.0005, 0.003, 0.002  # metres
_DRIFT, _TURN = 0.02, 0.15  # metres and radians: what the pictures leave open stays where it was expected
_LOOSE, _BEFORE = 0.004, 0.01  # metres: by which a hand's outline may be off, and that it hides what it is behind
_INSIDE, _OUTSIDE, _BAND = 0.002, 0.005, 0.015  # metres from the prop's outline
_LEGIBLE, _POINTS = 0.3, 80  # the share of it that must show to learn from, and points of depth
_ODDS, _ODDS_A_MISFIT, _ODDS_A_HIDDEN = 4.0, 10.0, 4.0


@dataclass(frozen=True, eq=False)
class Glimpse:
    """Where one camera should see the prop."""

    shot: Shot
    window: Window
    hands: Sequence[Pose]

    @lazy
    def cover(self) -> Array:
        """The depth of the hands, spread a little beyond their outlines."""
        return cv2.erode(self.window.drawn(self.hands).depth, np.ones((2 * round(_LOOSE / self.window.pitch) + 1,) * 2))

    def masks(self, pose: Pose) -> tuple[Array, Array, Array]:
        """Where it is drawn, where no hand is in the way, and each pixel's metres from its outline."""
        drawn = self.window.drawn([pose]).depth
        inside = drawn < np.inf
        clear = np.where(inside, self.cover > drawn + _BEFORE, self.cover == np.inf)
        apart = sum(cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, 3) for mask in (inside, ~inside))
        return inside, clear, np.minimum(apart, 1e6) * self.window.pitch

    def terms(self, prop: Prop, near: Pose, pitch: float) -> list[Term]:
        window, step = self.window, max(round(pitch / self.window.pitch), 1)
        cover, evidence = (np.ascontiguousarray(each[::step, ::step]) for each in (self.cover, window.evidence))
        camera, hands = window.camera.window(0, 0, cover.shape[1], len(cover), step), cover < np.inf
        patch = Patch(
            camera,
            np.s_[::step, ::step],
            np.where(hands, cover, 0),
            np.zeros(cover.shape, np.uint8),
            window.pitch * step,
        )
        terms: list[Term] = [Outline(patch, evidence.astype(float), hands, _SIGMA, _SOFTNESS)]
        if step == 1 and len(points := self._points(near)):
            terms.append(PropSurface(prop.field, points, len(points), _DEPTH_SIGMA, _SOFTNESS))
        return terms

    def learned(self, pose: Pose, old: Palette | None) -> Palette | None:
        inside, clear, apart = self.masks(pose)
        own, picture = inside & clear & (apart > _INSIDE), np.maximum(self.window.picture, 8)
        if own.sum() <= _LEGIBLE * (inside & (apart > _INSIDE)).sum():
            return old
        colors = picture[own], picture[~inside & (apart > _OUTSIDE)], picture[:0, 0]
        return old.updated(*colors) if old else Palette.of(*colors)

    def _points(self, near: Pose) -> Array:
        frame = self.shot.frame
        inside, clear, apart = self.masks(near)
        v, u = np.nonzero(inside & clear & (apart > _INSIDE) & (self.window.evidence > 0))
        rays = self.window.camera.unproject(u, v, np.ones(len(u)))[:: len(u) // _POINTS + 1]
        u, v = frame.camera.project(rays).round().clip(0, np.subtract(frame.depth.shape[::-1], 1)).astype(int).T
        return (rays * frame.depth[v, u, None])[frame.depth[v, u] > 0]


@dataclass(frozen=True, eq=False)
class ColorFit:
    pose: Pose
    misfit: float  # from 0 to 1
    shown: float  # how many cameras see it, each by the share that it sees

    @property
    def confidence(self) -> float:
        return float(chance(_ODDS - _ODDS_A_MISFIT * self.misfit - _ODDS_A_HIDDEN * max(1 - self.shown, 0) ** 2))


def glimpses_of(
    shots: Sequence[Shot], poses: Sequence[Pose], hands: Sequence[Pose], palettes: Mapping[int, Palette]
) -> list[Glimpse]:
    """A camera that has not seen it yet goes by the colours that another saw, against all its own."""
    reach, found = np.vstack([pose.vertices for pose in poses]), []
    for shot in shots:
        for window in windows_of(shot, [reach], palettes.get(shot.view)):
            if window.palette is None:
                around = Palette.of(*[np.maximum(window.picture, 8).reshape(-1, 3)] * 3).own
                own = np.mean([palette.own for palette in palettes.values()], axis=0)
                window = replace(window, palette=Palette(own, around, 0 * around))
            found.append(Glimpse(shot, window, hands))
    return found


def fitted(glimpses: Sequence[Glimpse], prop: Prop, start: Pose, expected: Pose | None) -> ColorFit:
    pose = start
    for pitch in _PITCHES:
        terms: list[Term] = [
            InCamera(each.terms(prop, pose, pitch), each.window.camera_from_first) for each in glimpses
        ]
        terms += [Inertia(expected, _DRIFT, _TURN)] if expected else []
        (pose,) = solve([pose], terms, _ROUNDS, enough=_ENOUGH)
    return judged(glimpses, prop, pose)


def judged(glimpses: Sequence[Glimpse], prop: Prop, pose: Pose) -> ColorFit:
    """Its misfit is what shows of it in other colours, with what shows of its colours just beside it."""
    wrong = area = shown = 0.0
    for each in glimpses:
        (inside, clear, apart), evidence, pixel = each.masks(pose), each.window.evidence, each.window.pitch**2
        spilt, seen = ~inside & (apart < _BAND), (inside & clear).sum() * pixel
        wrong += ((1 - evidence[inside & clear]).sum() / 2 + np.maximum(evidence[spilt], 0).sum()) * pixel
        area, shown = area + seen, shown + seen / max(inside.sum() * pixel, prop.least_area)
    return ColorFit(pose, min(wrong / area, 1.0) if area else 1.0, shown)
