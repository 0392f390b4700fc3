"""Showing a live camera in Blender: its depth, and its hands on stand-ins or on the user's rigs."""

import numpy as np

from handtake.footage.clip import Frame
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.rigging.binding import Binding
from handtake.rigging.channel import Channel
from handtake.rigging.keys import keys_of
from handtake.take.motion import Motion

from .reporter import Reporter
from .staging import BLENDER_FROM_CAMERA, stage_from_world

_CLOUD_WIDTH, _CLOUD_REACH = 120, 1.5  # points across the picture; metres


def show_live(
    say: Reporter, frame: Frame, hands: dict[str, Pose], rigs: dict[str, tuple[str, Binding]], units: float
) -> None:
    if not say.due:
        return
    posed: dict[str, list[Channel]] = {}
    for side in hands.keys() & rigs.keys():
        (name, binding), pose = rigs[side], hands[side]
        motion = Motion(binding.body, pose.x[None, : binding.body.size + 1], np.ones(1))
        posed.setdefault(name, []).extend(keys_of(motion, np.zeros(1), binding, stage_from_world(units)))
    say.show(frame.index, {side: hands[side] for side in hands.keys() - rigs.keys()}, posed, _cloud(frame))


def _cloud(frame: Frame) -> Array:
    step = -(-frame.camera.width // _CLOUD_WIDTH)
    depth = frame.depth[::step, ::step]
    v, u = np.nonzero((depth > 0) & (depth < _CLOUD_REACH))
    return frame.camera.unproject(u * step, v * step, depth[v, u]) @ BLENDER_FROM_CAMERA[:3, :3].T
