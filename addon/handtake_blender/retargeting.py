"""What the Character buttons do, in the manner of `work`."""

import math
from pathlib import Path
from typing import Any

import bpy

from .asking import ask, performers
from .errors import Problem
from .main_thread import MainThreadJob
from .messages import RigDescription, SceneDescription
from .scene import controls, engines, layers, props, takes
from .scene.curves import Clock
from .scene.describe import describe
from .scene.edits import bake_on
from .work import Steps, absolute, cleanup_of, facing_of, finder, replacing, spare_inputs


def retarget(context: bpy.types.Context, take: Any) -> Steps:
    find, given, armature = finder(context, take), context.scene.handtake, _character(context)
    name, rig, choices = armature.name, _described(armature), {"follow": given.follow, "touch": given.keep_touch}
    stored = takes.stored(take)
    told = SceneDescription(cleanup=cleanup_of(take))
    chosen = _chosen(armature)
    question, times = yield from ask(performers.character, take=stored, scene=told, rig=rig, chosen=chosen)
    scene, take = find()
    armature, clock = _character(bpy.context, name), Clock.of(take)
    ours = next((target.action for target in take.characters if target.armature == armature), None)
    answer = yield MainThreadJob(
        "Posing the character", controls.answered(armature, question, clock.frame(times), ours)
    )
    choices["facing"] = facing_of(bpy.context.scene)
    layer = yield from ask(
        performers.retarget, take=stored, scene=told, rig=rig, chosen=chosen, answer=answer, choices=choices
    )

    (scene, take), armature = find(), _character(bpy.context, name)
    target = next((target for target in take.characters if target.armature == armature), None) or take.characters.add()
    target.name, target.armature, target.own = name, armature, False
    layers.make_room(armature, target.action, clock.frame(layer.span))
    kept = bake_on(armature, target, f"{take.name} {name}", layer.channels[name], clock, take.keep_edits)
    layers.claim(armature)
    kept += props.bake_held(take, armature, layer.props, clock)
    scene.frame_set(scene.frame_current)
    return f"{name} follows in the mode {layer.follow.title()}" + f", keeping {kept} of your own keys" * bool(kept)


def find_bones(context: bpy.types.Context, afresh: bool) -> Steps:
    armature = _character(context)
    name, chosen = armature.name, {} if afresh else _chosen(armature)
    found, problem = yield from ask(performers.character_map, rig=_described(armature), chosen=chosen)
    _fill(_character(bpy.context, name), found)
    return problem or f"{name} will do"


def load_map(context: bpy.types.Context, path: str) -> Steps:
    name = _character(context).name
    _fill(_character(bpy.context, name), (yield from ask(performers.read_map, path=absolute(path))))
    return (yield from find_bones(bpy.context, afresh=False))


def save_map(context: bpy.types.Context, path: str) -> Steps:
    if not _character(context).handtake_character_bones:
        yield from find_bones(context, afresh=True)
    yield from spare_inputs(bpy.context.scene, Path(absolute(path)))
    yield from ask(performers.write_map, bones=_chosen(_character(bpy.context)), path=absolute(path))
    return f"Wrote {path}"


def export(context: bpy.types.Context, take: Any, path: Path) -> Steps:
    """The character as it plays in the scene, with the props that it holds."""
    find = finder(context, take)
    yield from spare_inputs(context.scene, path)
    armature, (scene, take) = _character(bpy.context), find()
    if not any(target.armature == armature for target in take.characters):
        raise Problem(f"{take.name} is not on {armature.name} yet. Press Retarget.")
    if path.suffix.lower() not in (".fbx", ".glb", ".bvh"):
        raise Problem(f"{path} cannot hold a character. End it with .fbx, .glb or .bvh.")
    ends = [*take.span, *((scene.frame_start, scene.frame_end) if layers.has_own_keys(armature) else ())]
    held = [target.object for target in take.held if target.holder == armature and props.is_there(target)]
    with replacing(path) as draft, controls.posable(armature):
        engines.write([armature], held, (math.floor(min(ends)), math.ceil(max(ends))), draft, layered=True)
    return f"Wrote {path}"


def _character(context: bpy.types.Context, name: str = "") -> bpy.types.Object:
    """`name` is what it was called when the work began."""
    armature = context.scene.handtake.character
    if name and not (armature and armature.name == name):
        raise Problem(f"The character {name} was changed, renamed or deleted while it was in use. Try again.")
    if not (armature and armature.users_scene):
        raise Problem("Choose the character's armature first.")
    if armature.library:
        raise Problem(f"{armature.name} is linked from another file. Give it a library override first.")
    return armature


def _described(armature: bpy.types.Object) -> RigDescription:
    with controls.posable(armature):
        return describe(armature, armature.matrix_world)


def _chosen(armature: bpy.types.Object) -> dict[str, str]:
    return {row.name: row.bone for row in armature.handtake_character_bones}


def _fill(armature: bpy.types.Object, bones: dict[str, str]) -> None:
    armature.handtake_character_bones.clear()
    for place, bone in bones.items():
        row = armature.handtake_character_bones.add()
        row.name, row.bone = place, bone
