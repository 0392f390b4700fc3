"""A pose from joints that a person has dragged to their places in the picture."""

from collections.abc import Mapping, Sequence

import numpy as np

from handtake.errors import HandtakeError
from handtake.geometry.camera import Camera
from handtake.model.anatomy import JOINTS, PALM
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.support.files import parsing
from handtake.take.take import Take
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.self_collision import SelfCollisions
from handtake.tracking.config.offline import MENDING


def dragged(pose: Pose, camera: Camera, places: Mapping[str, Sequence[float]], frame: int) -> Pose:
    """A finger's joint bends that finger alone. One joint of the palm moves the whole hand, and a second turns it."""
    joints, pixels = _checked(places, camera, frame)
    targets = camera.unproject(pixels[:, 0], pixels[:, 1], pose.joints[joints, 2])
    on_palm = np.isin(joints, PALM)
    if on_palm.any():
        x = pose.x.copy()
        x[POSITION] += (targets - pose.joints[joints])[on_palm].mean(0)
        pose = Pose(pose.body, x, pose)
    sigmas = np.tile((MENDING.pin_sigma_m, MENDING.drag_depth_sigma_m), (len(joints), 1))
    held = np.zeros(0, int) if on_palm.any() else PALM
    terms: list[Term] = [
        Landmarks(joints, targets, sigmas, 1.0, np.inf),
        Landmarks(held, pose.joints[held], np.full((len(held), 2), MENDING.held_sigma_m), 1.0, np.inf),
        Prior.near(pose, MENDING.angle_sigma_rad),
        Prior.natural_pose(pose.body, MENDING.drag_pose_weight),
        Limits(),
        SelfCollisions(MENDING.held_sigma_m),
    ]
    digits = tuple(JOINTS[joint].split("_")[0] for joint in joints[~on_palm])
    free = np.arange(len(pose.x)) < pose.body.angles.start
    free[pose.body.angles] = [angle.startswith(digits) for angle in pose.body.skeleton.angles]
    pose = solve([pose], terms, MENDING.pin_iterations, free=free, damping=MENDING.pin_damping)[0]
    misses = np.linalg.norm(camera.project(pose.joints[joints]) - pixels, axis=1) * pose.joints[joints, 2] / camera.fx
    if misses.max() > MENDING.max_drag_miss_m:
        raise HandtakeError(
            f"In frame {frame}, {JOINTS[joints[misses.argmax()]]} cannot reach that place: it stays "
            f"{misses.max() * 1000:.0f} mm short. If the whole hand is off, drag its wrist too."
        )
    return pose


def joint_at(take: Take, frame: int, pixel: Sequence[float]) -> tuple[str, str]:
    """The side and the name of the joint that the first camera shows nearest to a pixel."""
    row = min(int(np.searchsorted(take.frames, frame)), len(take.frames) - 1)
    move = take.cameras[row]
    gaps: dict[tuple[str, str], float] = {}
    for side, motion in take.hands.items():
        if motion.present[row]:
            shown = take.camera.project((motion.joints[row] - move[:3, 3]) @ move[:3, :3])
            gaps |= {(side, name): gap for name, gap in zip(JOINTS, np.linalg.norm(shown - pixel, axis=1), strict=True)}
    if not gaps:
        raise HandtakeError(f"Frame {frame} has no hand to drag. Remove its pin.")
    return min(gaps, key=gaps.__getitem__)


def _checked(places: Mapping[str, Sequence[float]], camera: Camera, frame: int) -> tuple[Array, Array]:
    if unknown := [name for name in places if name not in JOINTS]:
        raise HandtakeError(f"The pin on frame {frame} names {unknown[0]!r}. Choose from {', '.join(JOINTS)}.")
    with parsing(f"The pin on frame {frame}", "joints with their pixels", "Give each a column and a row."):
        pixels = np.array(list(places.values()), float).reshape(len(places), 2)
    if not ((pixels > -1) & (pixels < (camera.width, camera.height))).all():
        raise HandtakeError(
            f"The pin on frame {frame} is outside the picture. "
            f"Give a pixel of its {camera.width} by {camera.height}, counted from the top left."
        )
    return np.array([JOINTS.index(name) for name in places]), pixels
