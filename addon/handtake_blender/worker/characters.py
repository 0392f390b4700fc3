"""The core's side of retargeting: what Blender must find out about a character, and then the keys for it.

The panel's worker and the command both come through here.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from handtake.numeric.arrays import Array
from handtake.retarget.arms import STAGE_FROM_UPRIGHT
from handtake.retarget.character import Limb
from handtake.retarget.controls import Control, Posed
from handtake.retarget.mannequin import Mannequin
from handtake.retarget.run import Choices, retarget
from handtake.retarget.standin import StandIn, humanoid_name
from handtake.rigging.keys import Channel
from handtake.rigging.own import Build, bone_name
from handtake.rigging.props import Mount, prop_keys
from handtake.support.progress import Progress
from handtake.take.take import Take

from ..messages import CharacterPoses
from .skin import marked
from .staging import PropTarget


@dataclass(frozen=True, eq=False)
class Question:
    """Of one armature."""

    driven: list[str]  # the bones whose controls are wanted
    watched: list[str]  # and those whose poses are


@dataclass(frozen=True, eq=False)
class Layer:
    """What a take adds to a character."""

    follow: str
    span: tuple[float, float]
    channels: dict[str, list[Channel]]  # by the armature's name
    props: dict[str, PropTarget]


@dataclass(frozen=True, eq=False)
class Body:
    """A stand-in, in metres on the stage."""

    builds: dict[str, Build]
    mannequin: Mannequin
    channels: list[Channel]
    names: dict[str, str]  # its bone for each of our own hands'


def questions(limbs: Mapping[str, Limb]) -> dict[str, Question]:
    """By the armature's name."""
    asked: dict[str, Question] = {}
    for limb in limbs.values():
        question, names = asked.setdefault(limb.rig.name, Question([], [])), limb.rig.bones
        question.driven.extend(names[bone] for bone in limb.driven)
        question.watched.extend(names[bone] for bone in {*limb.arm, limb.wrist, limb.shoulder, limb.chest} - {-1})
    return asked


def layer(
    take: Take, limbs: Mapping[str, Limb], answers: Mapping[str, CharacterPoses], choices: Choices, say: Progress
) -> Layer:
    """`answers` are from `scene.controls`."""
    posed = {side: _posed(limb, answers[limb.rig.name]) for side, limb in limbs.items()}
    found, channels, props = retarget(take, limbs, posed, choices, say), dict[str, list[Channel]](), {}
    for side, own in found.channels.items():
        channels.setdefault(limbs[side].rig.name, []).extend(own)
    for name, motion in found.props.items():
        body, keys = motion.body, prop_keys(motion, take.times, Mount(), np.eye(4))
        props[name] = PropTarget(keys, vertices=body.points[body.skin], triangles=body.triangles)
    return Layer(found.follow, (take.times[0], take.times[-1]), channels, props)


def stand_in(take: Take, facing: float | None = None) -> Body:
    body = StandIn({side: motion.body for side, motion in take.hands.items()})
    stage_from_world: Array = np.eye(4)
    stage_from_world[:3] = STAGE_FROM_UPRIGHT @ take.upright_from_world[:3]
    hands = {side: motion.filled(take.times).transforms for side, motion in take.hands.items()}
    stance = body.place(hands, stage_from_world[:3, :3], facing)
    moves = stage_from_world @ np.linalg.inv(stance) @ body.moves({side: stance @ own for side, own in hands.items()})
    builds: dict[str, Build] = {side: marked(build, body.bodies[side]) for side, build in body.builds.items()}
    parts = {side: (*own.skeleton.bones, *own.joints) for side, own in body.bodies.items()}
    names = {bone_name(name, side): humanoid_name(name, side) for side, own in parts.items() for name in own}
    return Body(builds, body.mannequin, body.keys(moves, take.times), names)


def _posed(limb: Limb, answer: CharacterPoses) -> Posed:
    numbers = {name: bone for bone, name in enumerate(limb.rig.bones)} | {"": -1}
    controls = {
        numbers[name]: Control(numbers[control.bone], numbers[control.carrier], control.bases, control.slide)
        for name, control in answer.controls.items()
    }
    return Posed(limb.rig, controls, {numbers[name]: poses for name, poses in answer.poses.items()}, answer.animated)
