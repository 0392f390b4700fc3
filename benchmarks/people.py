"""Test footage of other people's hands: any rig in the reference folder, posed by retargeting, at any size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from edits import Reel
from godot import forearm
from handtake.geometry.rigid import carried
from handtake.geometry.rotation import compose
from handtake.model.anatomy import DIGITS, FINGERS, TIP_TO_END
from handtake.model.body import POSITION, ROTATION
from handtake.model.hand import default_hand
from handtake.model.natural import named_angles
from handtake.numeric.arrays import Array
from handtake.retarget.character import Limb, limbs_of
from handtake.retarget.worn import worn_by
from handtake.rigging.files import rigs_in
from handtake.synth.performance import PALM_TO_CAMERA, SKIN, Studio
from handtake.synth.sensor import SENSORS
from handtake.take.motion import Motion
from reference import SHARED

HANDS = ("godot-right.gltf", "godot-left.gltf", "webxr-right.glb", "ultraleap-left.fbx")

# Seconds, a pose, and the turn away from palm to the camera: what the manual asks a person to do for `handtake fit`.
_ROUTINE = (
    (0.0, "open", (0, 0, 0)),
    (0.7, "thumb in", (0.1, 0.2, 0.1)),
    (1.3, "open", (0.2, 0.9, 0.2)),
    (2.0, "flat", (0, 1.5, 0)),
    (2.6, "flat", (0.1, 2.3, 0)),
    (3.2, "open", (0.1, 3.0, 0)),
    (4.0, "fist", (0, 2.4, 0)),
    (4.7, "pinch", (0.1, 1.1, 0)),
    (5.4, "fist", (0.2, 0.2, 0)),
    (6.0, "thumb in", (-0.2, -0.1, -0.2)),
    (6.7, "open", (0.1, -0.9, 0)),
    (7.4, "flat", (0.1, -1.4, 0)),
    (8.0, "open", (0, -0.5, 0)),
)
_MORE_POSES = {
    "thumb in": {"thumb_swing": 8, "thumb_spread": -5, "thumb_proximal": 50, "thumb_distal": 55},
    "flat": {"thumb_spread": 10} | {f"{finger}_proximal": 75 for finger in FINGERS},
}


@dataclass(frozen=True, eq=False)
class Filmed:
    clip: Reel
    side: str
    vertices: Array  # (F, V, 3)
    triangles: Array
    of_hand: Array  # marks the vertices that are beyond the wrist
    lengths: Array  # metres along each digit's bones, from its knuckle, or the thumb's, to its tip joint
    joints: Array  # (F, 5, 4, 3)


@cache
def limb_of(name: str) -> Limb:
    return next(iter(limbs_of(rigs_in(SHARED / "rigs" / name, {})[0], {}).values()))


def routine(fps: float = 15.0) -> tuple[Array, Array]:
    """Angles and turns."""
    skeleton = default_hand("right").skeleton
    poses = {name: np.radians([own.get(angle, 0) for angle in skeleton.angles]) for name, own in _MORE_POSES.items()}
    keys = [[*turn, *(poses[pose] if pose in poses else named_angles(skeleton, pose))] for _, pose, turn in _ROUTINE]
    values = PchipInterpolator([key[0] for key in _ROUTINE], keys)(np.arange(0, _ROUTINE[-1][0], 1 / fps))
    return values[:, 3:], values[:, :3]


def film(
    name: str,
    angles: Array,
    turns: Sequence[Array] | Array,
    size: float = 1.0,
    sensor: str = "time-of-flight",
    fps: float = 15.0,
) -> Filmed:
    """`size` is beside an average hand. A left hand makes the mirror image of the `turns`."""
    limb = limb_of(name)
    body, rig, times = default_hand(limb.side), limb.rig, np.arange(len(angles)) / fps
    body = body.shaped(np.zeros(len(body.modes)), size)
    rows, flip = np.zeros((len(angles), body.size + 1)), (1, 1, 1) if limb.side == "right" else (1, -1, -1)
    rows[:, POSITION], rows[:, body.angles] = (0.01, 0.09 * size, 0.5), angles
    rows[:, ROTATION] = [compose(np.multiply(turn, flip, dtype=float), PALM_TO_CAMERA) for turn in turns]
    worn = worn_by(Motion(body, rows, np.ones(len(rows))), times, limb)
    fingers, placed = worn.finger_moves(), worn.wrists @ worn.hand_from_rig
    fingers |= {bone: fingers[owner] for bone, owner in limb.riders.items() if owner in fingers}
    moves = np.repeat(placed[:, None], len(rig.bones), axis=1)
    for bone, move in sorted(fingers.items()):
        moves[:, rig.lineage[:, bone]] = (placed @ move)[:, None]
    weights = rig.skin_weights[:, :4] / rig.skin_weights[:, :4].sum(1, keepdims=True)
    vertices = np.array(
        [(weights[..., None] * carried(own[rig.skin_bones[:, :4]], rig.vertices[:, None])).sum(1) for own in moves]
    )
    studio = Studio(np.random.default_rng(7), sensor=SENSORS[sensor])
    triangles, frames = rig.triangles.astype(np.int32), []
    for index, (skin, place, wrist) in enumerate(zip(vertices, placed, worn.wrists, strict=True)):
        arm = forearm(carried(place, rig.heads[limb.wrist]), size * wrist[:3, :3])
        frames.append(studio.film(index, [((skin, triangles), SKIN), (arm, SKIN)], 0.5))
    chains = np.stack([worn.fingers[digit].heads(worn.wrists) for digit in DIGITS], axis=1)
    bones = np.linalg.norm(np.diff(chains[0], axis=1), axis=-1)
    lengths = bones.sum(1) - np.append(bones[0, 0], np.zeros(4)) - TIP_TO_END * size
    along = carried(worn.hand_from_rig, rig.vertices)[:, 1] - carried(worn.hand_from_rig, rig.heads[limb.wrist])[1]
    return Filmed(Reel(frames, fps), limb.side, vertices, triangles, along > 0.015 * size, lengths, chains)
