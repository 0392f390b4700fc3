"""An armature and a skin of our own, for a body."""

from dataclasses import dataclass

import numpy as np

from handtake.model.body import Body
from handtake.numeric.arrays import Array
from handtake.rigging.binding import Binding
from handtake.rigging.rig import Rig

_TIP_LENGTH = 0.006  # metres


@dataclass(frozen=True, eq=False)
class Build:
    """All that making the hand in Blender needs."""

    rig: Rig
    lengths: Array  # of the rig's bones
    quads: Array
    uvs: Array


def bone_name(name: str, side: str) -> str:
    """Blender's mirroring tools know a bone's side by this ending."""
    return f"{name}.{side[0].upper()}"


def own_rig(body: Body, side: str, rig_from_body: Array) -> tuple[Binding, Build]:
    """Each fingertip gets a small bone that deforms nothing, because most formats store only where bones start."""
    skeleton, scale = body.skeleton, float(np.linalg.norm(rig_from_body[:3, 0]))
    tips = [joint for joint, name in enumerate(body.joints) if name not in skeleton.bones]
    owners = np.concatenate([np.arange(len(skeleton.bones)), body.bones[tips, 0]])
    rest = skeleton.rest_from_bone[owners]
    rest[len(skeleton.bones) :, :3, 3] = body.points[tips]
    rest = rig_from_body @ rest
    rest[:, :3, :3] /= scale
    rig = Rig(
        f"hand_{side}",
        [bone_name(name, side) for name in (*skeleton.bones, *(body.joints[tip] for tip in tips))],
        np.concatenate([skeleton.parents, body.bones[tips, 0]]),
        rest,
        ["QUATERNION"] * len(rest),
        np.tile((-np.inf, np.inf), (len(rest), 3, 1)),
        [""] * len(rest),
        body.points[body.skin] @ rig_from_body[:3, :3].T + rig_from_body[:3, 3],
        body.triangles,
        body.bones[body.skin],
        body.weights[body.skin],
    )
    lengths = np.append(np.linalg.norm(skeleton.tails - skeleton.heads, axis=1), [_TIP_LENGTH] * len(tips)) * scale
    body_from_rig = np.tile(np.linalg.inv(rig_from_body), (len(skeleton.bones), 1, 1))
    bones = {name: bone for bone, name in enumerate(skeleton.bones)}
    return Binding(rig, body, bones, owners, body_from_rig), Build(rig, lengths, body.quads, body.uvs)
