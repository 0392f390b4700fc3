"""A motion as keys on a rig's bones."""

from collections.abc import Mapping

import numpy as np

from handtake.model.hand import relative_size
from handtake.numeric.arrays import Array
from handtake.rigging.binding import FOREARM, Binding
from handtake.rigging.channel import Channel
from handtake.rigging.reduction import Keyed, reduced
from handtake.rigging.rig import Rig
from handtake.rigging.rotations import PROPERTIES, matrices_of, values_of
from handtake.take.motion import Motion

_STILL = 1e-5  # metres, or a share of scale: a channel that never gets further than this from its rest is not keyed


def keys_of(
    motion: Motion,
    times: Array,
    binding: Binding,
    space_from_world: Array,
    tolerance: Array | float = 0.0,
    rigid: bool = False,
    straight: bool = False,
) -> list[Channel]:
    """Key each frame that has the hand. Through a gap, it keeps its last pose.

    The rig is scaled to the performer's size by its root or, if `rigid`, by its bones' offsets from each other.
    Keys are dropped as long as no joint moves by more than `tolerance` metres, which may be given for each row. The
    rest are Bezier keys, unless `straight`.
    """
    (keyed, rows), rig = keyed_rows(motion.present), binding.rig
    times, moves = times[keyed], _moves(motion, rows, binding, space_from_world, rigid)
    units = np.linalg.norm(rig.rest[:, :3, 0], axis=1) * np.linalg.norm(binding.body_from_rig[0, :3, 0])  # in metres
    inverses, channels = _inverse(moves), {}
    for bone in np.flatnonzero(binding.owners >= 0).tolist():
        owner, above = binding.owners[bone], binding.owners[rig.parents[bone]] if rig.parents[bone] >= 0 else -1
        if owner == above or (binding.attached and owner <= FOREARM):
            continue
        relative = inverses[above] @ moves[owner] if above >= 0 else moves[owner]
        channels[bone] = bone_keys(rig, bone, relative, times, units[bone])
    if np.any(tolerance):
        metres = np.linalg.norm(
            (binding.body_from_rig[0] if binding.attached else np.linalg.inv(space_from_world))[:3, 0]
        )
        allowed = np.broadcast_to(tolerance, keyed.shape)[keyed]
        bones = _with_levers(channels, binding, units)
        channels = reduced(bones, lambda keys: metres * _played(keys, times, binding), allowed, straight)
    return [channel for own in channels.values() for channel in own]


def bone_keys(rig: Rig, bone: int, moves: Array, times: Array, unit: float) -> list[Channel]:
    """For (F, 4, 4) `moves` of its rest that its parent does not make. `unit` is the metres in one of its location."""
    basis = np.linalg.inv(rig.rest[bone]) @ moves @ rig.rest[bone]
    scale, mode = np.sqrt((basis[:, :3, :3] ** 2).sum(1)), rig.rotation_modes[bone]
    values = {PROPERTIES.get(mode, "rotation_euler"): values_of(basis[:, :3, :3] / scale[:, None], mode)}
    if np.abs(basis[:, :3, 3]).max() * unit > _STILL:
        values["location"] = basis[:, :3, 3]
    if np.abs(scale - 1).max() > _STILL:
        values["scale"] = scale
    return [Channel(rig.bones[bone], name, times, array) for name, array in values.items()]


def keyed_rows(present: Array) -> tuple[Array, Array]:
    """Which rows get a key, and the row whose pose each has. A gap's last row holds the pose from before the gap."""
    latest = np.maximum.accumulate(np.where(present, np.arange(len(present)), -1))
    keyed = (present | np.append(present[1:], False)) & (latest >= 0)
    return keyed, latest[keyed]


def joints_of(binding: Binding, posed: dict[str, Array]) -> Array:
    """The body's joints, from the (4, 4) matrix of each of the rig's bones that the map names."""
    body, rig, joints = binding.body, binding.rig, []
    for point, b in zip(body.points[: len(body.joints)], body.bones[:, 0], strict=False):
        bone = binding.bones[body.skeleton.bones[b]]
        at_rest = np.linalg.solve(binding.body_from_rig[b] @ rig.rest[bone], np.append(point, 1))
        joints.append((posed[rig.bones[bone]] @ at_rest)[:3])
    return np.array(joints)


def _moves(motion: Motion, rows: Array, binding: Binding, space_from_world: Array, rigid: bool) -> Array:
    """(B, F, 4, 4): what each of the body's bones does to the rig's rest pose."""
    body, parameters = binding.body, motion.parameters[rows]
    parameters[:, body.size] += np.log(relative_size(motion.body) / relative_size(body))
    posed = Motion(body, parameters, motion.confidence[rows])
    transforms = posed.world_from_bone @ np.linalg.inv(body.skeleton.rest_from_bone) if rigid else posed.transforms
    moves = space_from_world @ transforms.transpose(1, 0, 2, 3) @ binding.body_from_rig[:, None]
    if binding.attached:
        moves = _inverse(moves[0]) @ moves
        moves[FOREARM] = np.eye(4)
    return moves


def _inverse(similarities: Array) -> Array:
    inverse = np.zeros_like(similarities)
    linear = similarities[..., :3, :3]
    inverse[..., :3, :3] = linear.swapaxes(-1, -2) / (linear[..., :1, :] ** 2).sum(-1, keepdims=True)
    inverse[..., :3, 3] = -np.einsum("...ij,...j->...i", inverse[..., :3, :3], similarities[..., :3, 3])
    inverse[..., 3, 3] = 1
    return inverse


def _with_levers(channels: Mapping[int, list[Channel]], binding: Binding, units: Array) -> dict[int, Keyed]:
    """`units` are the metres in a unit of each bone's location."""
    body, skeleton = binding.body, binding.body.skeleton
    lengths = np.linalg.norm(skeleton.tails - skeleton.heads, axis=1)
    levers = ((skeleton.lineage @ lengths)[:, None] * skeleton.lineage).max(0) - skeleton.lineage @ lengths + lengths
    bones = {}
    for bone, own in channels.items():
        owner = binding.owners[bone]
        special = {"location": units[bone], "rotation_quaternion": 2 * levers[owner]}
        moved = skeleton.lineage[body.bones[: len(body.joints), 0], owner] > 0
        bones[bone] = Keyed(own, [special.get(channel.property, levers[owner]) for channel in own], moved)
    return bones


def _played(channels: Mapping[int, list[Channel]], times: Array, binding: Binding) -> Array:
    """(F, J, 3): the body's joints as Blender would pose them, in the rig's space."""
    rig, body, moves = binding.rig, binding.body, {-1: np.eye(4)[None]}
    for bone, parent in enumerate(rig.parents.tolist()):
        moves[bone] = moves[parent]
        if bone in channels:
            basis = np.tile(np.eye(4), (len(times), 1, 1))
            for channel in channels[bone]:
                values = channel.at(times)
                if channel.property == "location":
                    basis[:, :3, 3] = values
                elif channel.property == "scale":
                    basis[:, :3, :3] *= values[:, None]
                else:
                    basis[:, :3, :3] = matrices_of(values, rig.rotation_modes[bone])
            moves[bone] = moves[parent] @ rig.rest[bone] @ basis @ np.linalg.inv(rig.rest[bone])
    joints = np.empty((len(times), len(body.joints), 3))
    for joint, b in enumerate(body.bones[: len(body.joints), 0]):
        at_rest = np.linalg.solve(binding.body_from_rig[b], np.append(body.points[joint], 1))
        joints[:, joint] = (moves[binding.bones[body.skeleton.bones[b]]] @ at_rest)[:, :3]
    return joints
