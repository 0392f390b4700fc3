"""A short made-up performance, filmed by a made-up RGB-D camera."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

from handtake.footage.clip import Frame
from handtake.footage.folder import write_folder
from handtake.geometry.camera import Camera
from handtake.geometry.mesh import vertex_normals
from handtake.geometry.raster import Raster
from handtake.geometry.rotation import compose, unit
from handtake.model.body import POSITION, ROTATION
from handtake.model.hand import default_hand
from handtake.model.natural import named_angles
from handtake.model.pose import Pose
from handtake.model.shape import shape_covariance
from handtake.support.progress import Progress
from handtake.synth import scenery
from handtake.synth.sensor import SENSORS, Sensor
from handtake.synth.solids import Solid, placed, tiles

CAMERA = Camera(480, 360, 400.0, 400.0, 239.5, 179.5)
FPS = 30.0
PALM_TO_CAMERA = np.array([0.0, 0.0, np.pi])  # with the fingers up
SKIN, CLOTH, WALL = (110, 145, 200), (130, 85, 50), (150, 155, 150)  # blue, green, red
_FACING_CAMERA = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
_LIGHT = unit(np.array([-0.3, -0.5, -1.0]))

# Seconds; a pose from rigs/poses.toml; the wrist's place in metres; its turn away from facing the camera, in radians.
_SCRIPT = (
    (0.0, "open", (0.00, 0.09, 0.48), (0.0, 0.0, 0.0)),
    (0.5, "open", (-0.03, 0.09, 0.46), (0.1, 0.1, -0.3)),
    (1.2, "fist", (0.02, 0.08, 0.44), (0.2, -0.3, 0.1)),
    (1.8, "relaxed", (0.05, 0.09, 0.46), (0.1, 0.4, 0.3)),
    (2.4, "pinch", (0.02, 0.08, 0.45), (0.1, 0.7, 0.0)),
    (3.0, "open", (-0.01, 0.09, 0.48), (0.0, 0.0, -0.1)),
)


@dataclass(frozen=True, eq=False)
class Studio:
    """A camera, before a wall."""

    rng: np.random.Generator
    camera: Camera = CAMERA
    sensor: Sensor = SENSORS["time-of-flight"]

    def film(self, index: int, things: Sequence[tuple[Solid, tuple[int, int, int]]], distance: float) -> Frame:
        """One noisy frame of coloured meshes. The sensor's faults are sized for `distance`."""
        things = [*things, (placed(tiles(), np.array([0, 0, distance + 0.6]), _FACING_CAMERA, (3, 1, 3)), WALL)]
        raster, firsts = Raster.empty(self.camera), np.cumsum([0, *(len(solid[1]) for solid, _ in things)])
        for (solid, _), first in zip(things, firsts, strict=False):
            raster.draw(*solid, first)
        color = 3 * self.rng.standard_normal((*raster.depth.shape, 3), np.float32)
        for (solid, tint), first in zip(things, firsts, strict=False):
            lit = 0.35 + 0.65 * np.maximum(vertex_normals(*solid) @ _LIGHT, 0)
            color += raster.interpolate(*solid, lit[:, None] * tint, first)
        depth = self.sensor.capture(raster.depth, self.camera.fx, distance, self.rng)
        picture = color.clip(0, 255).astype(np.uint8)
        return Frame(index, index / FPS, self.camera, depth, lambda: picture)

    def film_hand(self, index: int, pose: Pose) -> Frame:
        forearm, sleeve, upper = scenery.arm(pose, np.random.default_rng(4), sleeve=True)
        things = [((pose.vertices, pose.body.triangles), SKIN), (forearm, SKIN), (sleeve, CLOTH), (upper, CLOTH)]
        return self.film(index, things, float(pose.joints[:, 2].mean()))


def demo_poses() -> list[Pose]:
    """A right hand, in a shape that the tracker has to find out, that opens, makes a fist and pinches."""
    body = default_hand("right")
    keys = [[*place, *turn, *named_angles(body.skeleton, name)] for _, name, place, turn in _SCRIPT]
    curve = PchipInterpolator([key[0] for key in _SCRIPT], keys)
    rest = body.rest()
    rest[body.size] = np.log(1.05)
    rest[body.shape] = np.random.default_rng(1).multivariate_normal(
        rest[body.shape], shape_covariance(body.modes) / 2, method="cholesky"
    )
    poses = []
    for values in curve(np.arange(round(_SCRIPT[-1][0] * FPS)) / FPS):
        x = rest.copy()
        x[POSITION], x[ROTATION], x[body.angles] = values[:3], compose(values[3:6], PALM_TO_CAMERA), values[6:]
        poses.append(Pose(body, x))
    return poses


def filmed(poses: Sequence[Pose], seed: int = 0) -> Iterator[Frame]:
    studio = Studio(np.random.default_rng(seed))
    return (studio.film_hand(index, pose) for index, pose in enumerate(poses))


def write_demo(folder: Path, progress: Progress) -> None:
    poses = demo_poses()

    def frames() -> Iterator[Frame]:
        for frame in filmed(poses):
            progress("Rendering", frame.index, len(poses))
            yield frame

    write_folder(folder, frames(), FPS)
