"""How the hands look to each camera, learned from the footage, and how well a pose fits a picture by that."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.model.ellipsoids import Ellipsoids
from handtake.model.hand import ARM, face_parts
from handtake.observe.palette import Palette
from handtake.observe.window import Window
from handtake.solver.system import Scene

_INSIDE, _OUTSIDE = 0.003, 0.008  # metres from an outline, beyond which a pixel is surely the hand's, or surely not
_ARM = 0.05  # metres around the forearm's stub, where the real arm may be
_BAND, _JUDGED = 0.02, 0.002  # metres around a hand in which skin should not be, and between the pixels that are judged
_LEAST_AREA = 0.003  # square metres of hand to learn from


@dataclass(eq=False)
class Looks:
    """Cameras differ in exposure and tint, so each has its own colours."""

    palettes: dict[int, Palette] = field(default_factory=dict)
    gaussians: dict[str, Ellipsoids] = field(default_factory=dict)  # of each hand
    colors: dict[tuple[int, str], Array] = field(default_factory=dict)  # (K, 4): theirs, and how far others may differ

    def learn(self, window: Window, scene: Scene) -> None:
        hands, arms = _masks(window, scene, 1)
        inside, away, off_arm = (
            cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, 3) * window.pitch
            for mask in (hands >= 0, hands < 0, ~arms)
        )
        if (hands >= 0).sum() * window.pitch**2 > _LEAST_AREA:
            picture, old = np.maximum(window.picture, 8), self.palettes.get(window.view)
            own = (inside > _INSIDE) & (window.evidence > -0.5 if old else True)
            colors = picture[own], picture[(away > _OUTSIDE) & (off_arm > _ARM)], picture[:0, 0]
            self.palettes[window.view] = old.updated(*colors) if old else Palette.of(*colors)


def misfits(windows: Sequence[Window], scene: Scene) -> tuple[Array, Array]:
    """For each body: the share of it that lies off the skin's colours, with the skin that it leaves bare beside it;
    and the square metres of it that the cameras see."""
    errors, areas = np.zeros(len(scene)), np.zeros(len(scene))
    for window in (window for window in windows if window.palette):
        step = max(round(_JUDGED / window.pitch), 1)
        (hands, arms), skin, pitch = _masks(window, scene, step), window.evidence[::step, ::step], window.pitch * step
        bare = (hands < 0) & (cv2.distanceTransform((~arms).astype(np.uint8), cv2.DIST_L2, 3) * pitch > _BAND)
        for k in np.unique(hands[hands >= 0]):
            beside = bare & (cv2.distanceTransform((hands != k).astype(np.uint8), cv2.DIST_L2, 3) * pitch < _BAND)
            errors[k] += (np.maximum(-skin[hands == k], 0).sum() + np.maximum(skin[beside], 0).sum()) * pitch**2
            areas[k] += (hands == k).sum() * pitch**2
    return np.minimum(np.divide(errors, areas, out=np.ones(len(scene)), where=areas > 0), 1), areas


def _masks(window: Window, scene: Scene, step: int) -> tuple[Array, Array]:
    """The hand at each pixel, or -1; and where a forearm is."""
    face = window.drawn(scene, step).face
    parts = [face_parts(pose.body) * bool(pose.body.skeleton.angles) for pose in scene]
    owners = np.concatenate([np.where(part > ARM, k, -1) for k, part in enumerate(parts)] + [[-1]])
    return owners[face], np.append(np.concatenate(parts) == ARM, False)[face]
