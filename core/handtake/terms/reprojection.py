"""A hand's joints show where a camera's landmarks say."""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.geometry.camera import Camera
from handtake.geometry.raster import NEAR
from handtake.geometry.rotation import unit
from handtake.model.anatomy import JOINT_PARENTS, JOINTS
from handtake.observe.sighting import Sighting
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene

# Models disagree most on where the joints in the palm are.
_VAGUE = {"wrist": 1.8, "thumb_metacarpal": 2.2, "thumb_proximal": 1.3}
_SPREADS = np.array([_VAGUE.get(joint, 1.3 if joint.endswith("proximal") else 1.0) for joint in JOINTS])
_BOTH_WAYS = np.eye(2)[None]


def image_pulls(
    places: Array, pixels: Array, camera: Camera, camera_from_first: Array, ways: Array = _BOTH_WAYS
) -> tuple[Array, Array]:
    """The targets and directions of pulls whose residuals are `ways` (project(place) - pixel), to first order.

    The Jacobian of a projection is square to the ray, so the target is the pixel's point at the place's own depth.
    """
    turn, shift = camera_from_first[:3, :3], camera_from_first[:3, 3]
    seen = places @ turn.T + shift
    z, rates = np.maximum(seen[:, 2], NEAR), np.zeros((len(places), 2, 3))
    rates[:, 0, 0], rates[:, 1, 1] = camera.fx / z, camera.fy / z
    rates[:, :, 2] = -seen[:, :2] * (camera.fx, camera.fy) / z[:, None] ** 2
    return (camera.unproject(pixels[:, 0], pixels[:, 1], z) - shift) @ turn, np.ascontiguousarray(ways @ rates @ turn)


@dataclass
class Reprojection(PullTerm):
    """E = worth * sum of rho(|project(joint) - mark|^2 / spread^2) / 2, over the marks that are in the picture."""

    sighting: Sighting
    spread: float  # of the hand's length
    softness: float  # spreads

    def match(self, scene: Scene) -> None:
        seen, joints = self.sighting, np.flatnonzero(self.sighting.inside)
        places, pixels = scene[self.body].joints[joints], seen.marks.pixels[joints]
        targets, directions = image_pulls(places, pixels, seen.camera, seen.camera_from_first)
        directions /= _SPREADS[joints, None, None] * self.spread * seen.marks.reach
        self.pulls = Pulls(joints, targets, directions, np.full(len(joints), seen.worth), self.softness)


@dataclass
class Distance(PullTerm):
    """E = mean of rho((how far a joint is along the line of sight - what the depth says)^2 / spread^2) / 2."""

    sighting: Sighting
    spread: float  # metres
    softness: float  # spreads

    def match(self, scene: Scene) -> None:
        seen, count = self.sighting, len(JOINTS) * (self.sighting.distance is not None)
        targets, directions = seen.lifted(1.0)[:count], seen.rays[:count, None] / self.spread
        self.pulls = Pulls(np.arange(count), targets, directions, np.full(count, 1 / len(JOINTS)), self.softness)


@dataclass
class Relief(PullTerm):
    """E = worth * sum of rho((how far a bone reaches along the line of sight - what the marks say)^2 / spread^2) / 2.

    With one camera, only this tells a finger that points toward it from one that points away.
    """

    sighting: Sighting
    spread: float  # of the bone's length
    softness: float  # spreads

    def match(self, scene: Scene) -> None:
        seen, joints = self.sighting, scene[self.body].joints
        ends, starts, middle = np.arange(1, len(joints)), JOINT_PARENTS[1:], joints.mean(0)
        sight, lengths = unit(middle - seen.origin), np.linalg.norm(joints[ends] - joints[starts], axis=1)
        steps = (seen.marks.depths[ends] - seen.marks.depths[starts]) * seen.seen(middle)[2] / seen.camera.fx
        targets = np.outer(steps.clip(-lengths, lengths), sight)
        directions = sight / (self.spread * lengths[:, None, None])
        self.pulls = Pulls(ends, targets, directions, np.full(len(ends), seen.worth), self.softness, starts)
