"""Fitting a prop to its colours in every camera, and to the depth of those that have it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.footage.clip import Shot
from handtake.geometry.camera import nearest_pixels
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.observe.palette import Palette
from handtake.observe.patch import Patch
from handtake.observe.window import Window, windows_of
from handtake.solver.camera_frame import InCamera
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.support.lazy import lazy
from handtake.terms.inertia import Inertia
from handtake.terms.object_sdf import ObjectSdf
from handtake.terms.outline import Outline
from handtake.tracking.config.objects import REGION_OBJECTS as SETTINGS
from handtake.tracking.modalities.regions import distance_transform
from handtake.tracking.objects.modality import ColorSamples, ObjectFit, Palettes


@dataclass(frozen=True, eq=False)
class _CameraRegion:
    """Where one camera should see the prop."""

    shot: Shot
    window: Window
    occluders: Sequence[Pose]

    @lazy
    def cover(self) -> Array:
        """The depth of the occluders, spread a little beyond their outlines."""
        side = 2 * round(SETTINGS.hand_margin_m / self.window.pitch) + 1
        return cv2.erode(self.window.drawn(self.occluders).depth, np.ones((side, side)))

    def masks(self, pose: Pose) -> tuple[Array, Array, Array]:
        """Its silhouette, the part of that which nothing hides, and each pixel's metres from its outline."""
        depth = self.window.drawn([pose]).depth
        inside = depth < np.inf
        distances = np.minimum(distance_transform(inside, 1) + distance_transform(~inside, 1), 1e6) * self.window.pitch
        return inside, inside & (self.cover > depth + SETTINGS.occluder_m), distances

    def term(self, prop: Prop, near: Pose, pitch: float) -> Term:
        window = self.window
        step = max(round(pitch / window.pitch), 1)
        cover = self.cover[::step, ::step]
        hidden = cover < np.inf
        camera = window.camera.window(0, 0, cover.shape[1], len(cover), step)
        labels = np.zeros(cover.shape, np.uint8)
        patch = Patch(camera, np.s_[::step, ::step], np.where(hidden, cover, 0), labels, window.pitch * step)
        evidence = window.evidence[::step, ::step].astype(float)
        terms: list[Term] = [Outline(patch, evidence, hidden, SETTINGS.outline_sigma_m, SETTINGS.loss_scale_m)]
        if step == 1 and len(points := self._points(near)):
            terms.append(ObjectSdf(prop.field, points, len(points), SETTINGS.depth_sigma_m, SETTINGS.loss_scale_m))
        return InCamera(terms, window.camera_from_first)

    def colors(self, pose: Pose) -> tuple[Array, ...]:
        """Its own and the background's, or nothing if too little of it shows."""
        inside, visible, distances = self.masks(pose)
        core = distances > SETTINGS.inside_m
        if (visible & core).sum() <= SETTINGS.legible_share * (inside & core).sum():
            return ()
        return self.window.colors[visible & core], self.window.colors[~inside & (distances > SETTINGS.outside_m)]

    def _points(self, near: Pose) -> Array:
        frame = self.shot.frame
        _, visible, distances = self.masks(near)
        v, u = np.nonzero(visible & (distances > SETTINGS.inside_m) & (self.window.evidence > 0))
        rays = self.window.camera.unproject(u, v, np.ones(len(u)))[:: len(u) // SETTINGS.points + 1]
        u, v = nearest_pixels(frame.camera, frame.camera.project(rays))
        return (rays * frame.depth[v, u, None])[frame.depth[v, u] > 0]


class RegionObservation:
    def __init__(
        self, shots: Sequence[Shot], prop: Prop, poses: Sequence[Pose], occluders: Sequence[Pose], palettes: Palettes
    ) -> None:
        """A camera that has not seen it yet goes by the colours that the others saw, against all its own."""
        self._prop = prop
        self._regions = []
        extent = np.vstack([pose.vertices for pose in poses])
        for shot in shots:
            for window in windows_of(shot, [extent], palettes.get(shot.view)):
                if window.palette is None:
                    own = np.mean([palette.own for palette in palettes.values()], axis=0)
                    window = replace(window, palette=Palette(own, window.histogram, 0 * own))
                self._regions.append(_CameraRegion(shot, window, occluders))

    def fit(self, start: Pose, expected: Pose | None) -> ObjectFit:
        pose = start
        for pitch in SETTINGS.pitches_m:
            terms = [region.term(self._prop, pose, pitch) for region in self._regions]
            if expected:
                terms.append(Inertia(expected, SETTINGS.drift_m, SETTINGS.drift_rad))
            (pose,) = solve([pose], terms, SETTINGS.iterations, min_gain=SETTINGS.min_gain)
        return self.score(pose)

    def score(self, pose: Pose) -> ObjectFit:
        """Its error is what shows of it in other colours, with what shows of its colours just beside it."""
        wrong = area = share = 0.0
        for region in self._regions:
            inside, visible, distances = region.masks(pose)
            evidence = region.window.evidence
            pixel = region.window.pitch**2
            beside = ~inside & (distances < SETTINGS.band_m)
            wrong += ((1 - evidence[visible]).sum() / 2 + np.maximum(evidence[beside], 0).sum()) * pixel
            area += visible.sum() * pixel
            share += visible.sum() / max(inside.sum(), self._prop.least_area / pixel)
        error = min(wrong / area, 1.0) if area else 1.0
        hidden = max(1 - share, 0.0)

        def colors() -> ColorSamples:
            return {region.window.view: own for region in self._regions if (own := region.colors(pose))}

        return ObjectFit(
            pose, error, SETTINGS.confidence(error, hidden=hidden), share, hidden * bool(self._regions), colors
        )

    def unmoved(self, pose: Pose, fit: ObjectFit, reached: bool) -> ObjectFit | None:
        still = self.score(pose)
        return still if still.error < fit.error + SETTINGS.moved_error else None
