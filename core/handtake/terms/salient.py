"""Detected nails, and which finger each belongs to: Ballan 2012, section 4.1."""

from collections.abc import Callable
from dataclasses import dataclass, field

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from handtake.detect.nails import find_nails
from handtake.model.nails import nail_vertices
from handtake.numeric.arrays import Array
from handtake.observe.window import Window
from handtake.solver.system import Scene
from handtake.terms.cues import Matches, pixels_of

_LAMBDA = 0.015  # metres: what it costs to leave a nail or a detection unmatched
_FACING, _COVERED = 0.25, 0.005  # the least cosine of a nail that shows, and metres behind what is drawn
_AROUND = 0.02  # metres from the drawn hands, within which nails are looked for


@dataclass(frozen=True)
class Nails:
    """Nails look alike, so which is which is solved anew for every pose: equation 3."""

    sigma: float  # metres
    detect: Callable[[Array, float, Array], Array] = find_nails
    _found: dict[Window, Array] = field(default_factory=dict)

    def matches(self, scene: Scene, window: Window, depth: Array, face: Array) -> Matches:
        if window not in self._found:
            near = cv2.distanceTransform((face < 0).astype(np.uint8), cv2.DIST_L2, 3) < _AROUND / window.pitch
            self._found[window] = self.detect(window.picture, 1 / window.pitch, near)[:, :2].astype(float)
        detections, (bodies, vertices) = self._found[window], showing_nails(scene, window, depth)
        apart = np.linalg.norm(pixels_of(scene, window, bodies, vertices)[:, None] - detections, axis=-1)
        nails, found = assigned(apart * window.pitch, _LAMBDA)
        ways = np.tile(np.eye(2) * window.pitch, (len(nails), 1, 1))
        return Matches(window, bodies[nails], vertices[nails], detections[found], ways, self.sigma**-2, vetted=True)


def assigned(costs: Array, unmatched: float) -> tuple[Array, Array]:
    """The rows and columns that pair up. A pair saves what leaving both of them unmatched would cost."""
    savings = np.maximum(2 * unmatched - costs, 0)
    rows, columns = linear_sum_assignment(savings, maximize=True)
    return rows[savings[rows, columns] > 0], columns[savings[rows, columns] > 0]


def showing_nails(scene: Scene, window: Window, depth: Array) -> tuple[Array, Array]:
    """The body and the vertex of each nail that the window's camera sees."""
    found = [np.zeros((2, 0), np.int64)]
    for k, pose in enumerate(scene):
        if pose.body.skeleton.angles:
            nails = nail_vertices(pose.body)
            places = window.seen(pose.vertices[nails])
            normals = pose.normals[nails] @ window.camera_from_first[:3, :3].T
            pixels = np.rint(window.camera.project(places).clip(-1, 1e5)).astype(int)
            u, v = pixels.clip(0, np.subtract(depth.shape[::-1], 1)).T
            facing = (places * normals).sum(1) < -_FACING * np.linalg.norm(places, axis=1)
            shown = nails[facing & (pixels == np.column_stack([u, v])).all(1) & (places[:, 2] < depth[v, u] + _COVERED)]
            found.append(np.stack([np.full(len(shown), k), shown]))
    bodies, vertices = np.hstack(found)
    return bodies, vertices
