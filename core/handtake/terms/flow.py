"""Skin goes where the optical flow takes it: Ballan 2012, after Brox 2010."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.observe.window import Window
from handtake.solver.system import Scene
from handtake.terms.cues import Matches, corners_of, pixels_of

_SPACING = 0.005  # metres between the points that are followed
_ROUND_TRIP = 0.002  # metres: flow that does not lead back to within this was hidden, or is wrong
_NOT_SKIN = -0.5


@dataclass(frozen=True)
class Flow:
    """What showed of the hands in a neighbouring frame is matched to where it has flowed. That is done once."""

    before: Sequence[Pose | None]  # each body in that frame
    sigma: float  # metres
    _found: dict[Window, Matches] = field(default_factory=dict)

    def matches(self, scene: Scene, window: Window, depth: Array, face: Array) -> Matches:
        if window not in self._found:
            self._found[window] = self._followed(
                [old or now for old, now in zip(self.before, scene, strict=True)], window
            )
        return self._found[window]

    def _followed(self, scene: Scene, window: Window) -> Matches:
        step, (bodies, corners) = max(round(_SPACING / window.pitch), 1), corners_of(scene)
        face = window.drawn(scene, step).face
        known = np.array([pose is not None and window.before is not None for pose in self.before])
        v, u = np.nonzero((face >= 0) & (corners[face] >= 0) & known[bodies[face]])
        faces, v, u, moves = face[v, u], v * step, u * step, np.zeros((0, 2))
        if window.before is not None and len(faces):
            old, new = (cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY) for picture in (window.before, window.picture))
            moves = _flow(old, new)[v, u]
            ends = np.rint(np.column_stack([u, v]) + moves).astype(int)
            x, y = ends.clip(0, np.subtract(old.shape[::-1], 1)).T
            back = np.linalg.norm(moves + _flow(new, old)[y, x], axis=1) < max(_ROUND_TRIP / window.pitch, 1)
            kept = back & (ends == np.column_stack([x, y])).all(1) & (window.evidence[y, x] > _NOT_SKIN)
            faces, moves = faces[kept], moves[kept]
        pixels = pixels_of(scene, window, bodies[faces], corners[faces]) + moves
        ways = np.tile(np.eye(2) * window.pitch, (len(faces), 1, 1))
        return Matches(window, bodies[faces], corners[faces], pixels, ways, self.sigma**-2)


def _flow(old: Array, new: Array) -> Array:
    """Dense inverse search (Kroeger 2016), which ends with the variational refinement of Brox's energy."""
    search = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setFinestScale(0 if max(old.shape) < 200 else 1)
    return search.calc(old, new, None)
