"""Regions of colour: how the hands look to each camera, learned from the footage, and a pose's error by that."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from handtake.footage.clip import Shot
from handtake.model.ellipsoids import Ellipsoids
from handtake.model.hand import ARM, face_parts
from handtake.numeric.arrays import Array
from handtake.observe.palette import Palette, learned
from handtake.observe.window import PITCH, Window, windows_of
from handtake.solver.system import Scene
from handtake.tracking.config.modalities import REGIONS
from handtake.tracking.state import BodyState


@dataclass(eq=False)
class AppearanceModel:
    """Cameras differ in exposure and tint, so each has its own colours."""

    palettes: dict[int, Palette] = field(default_factory=dict)  # skin against background, by camera
    pitch: float = PITCH  # metres between the windows' pixels, at the least
    gaussians: dict[str, Ellipsoids] = field(default_factory=dict)  # of each hand, for Sridhar 2014
    colors: dict[tuple[int, str], Array] = field(default_factory=dict)  # (K, 4): theirs, and how far others may differ

    def windows(self, shots: Sequence[Shot], hands: Sequence[BodyState], before: Sequence[Shot] = ()) -> list[Window]:
        """Around the hands, in each camera. `before` are the neighbouring frame's images, for optical flow."""
        extents = [np.vstack([hand.pose.joints, (hand.previous or hand.pose).joints]) for hand in hands]
        earlier = {shot.view: shot for shot in before}
        each = (
            windows_of(shot, extents, self.palettes.get(shot.view), earlier.get(shot.view), self.pitch)
            for shot in shots
        )
        return [window for own in each for window in own]

    def learn(self, windows: Sequence[Window], scene: Scene) -> None:
        for window in windows:
            hands, arms = _masks(window, scene, 1)
            if (hands >= 0).sum() * window.pitch**2 > REGIONS.min_learning_area_m2:
                old = self.palettes.get(window.view)
                skin = distance_transform(hands >= 0, window.pitch) > REGIONS.inside_m
                if old:
                    skin &= window.evidence > -0.5
                background = distance_transform(hands < 0, window.pitch) > REGIONS.outside_m
                background &= distance_transform(~arms, window.pitch) > REGIONS.arm_m
                self.palettes[window.view] = learned(old, window.colors[skin], window.colors[background])


def region_errors(windows: Sequence[Window], scene: Scene) -> tuple[Array, Array]:
    """For each body: the share of it that lies off the skin's colours, with the skin that it leaves bare beside it;
    and the square metres of it that the cameras see."""
    errors = np.zeros(len(scene))
    areas = np.zeros(len(scene))
    for window in (window for window in windows if window.palette):
        step = max(round(REGIONS.pitch_m / window.pitch), 1)
        pitch = window.pitch * step
        hands, arms = _masks(window, scene, step)
        skin = window.evidence[::step, ::step]
        bare = (hands < 0) & (distance_transform(~arms, pitch) > REGIONS.band_m)
        for k in np.unique(hands[hands >= 0]):
            beside = bare & (distance_transform(hands != k, pitch) < REGIONS.band_m)
            errors[k] += (np.maximum(-skin[hands == k], 0).sum() + np.maximum(skin[beside], 0).sum()) * pitch**2
            areas[k] += (hands == k).sum() * pitch**2
    return np.minimum(np.divide(errors, areas, out=np.ones(len(scene)), where=areas > 0), 1), areas


def distance_transform(mask: Array, pitch: float) -> Array:
    """The distance transform: each marked pixel's metres from the nearest that is not."""
    return cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, 3) * pitch


def _masks(window: Window, scene: Scene, step: int) -> tuple[Array, Array]:
    """The hand at each pixel, or -1; and where a forearm is."""
    face = window.drawn(scene, step).face
    parts = [face_parts(pose.body) * bool(pose.body.skeleton.angles) for pose in scene]
    owners = np.concatenate([np.where(part > ARM, k, -1) for k, part in enumerate(parts)] + [[-1]])
    return owners[face], np.append(np.concatenate(parts) == ARM, False)[face]
