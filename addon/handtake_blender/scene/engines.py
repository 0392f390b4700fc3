"""Writing armatures, with their skins and props, for another program."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy

from . import armatures, exporters, skeletons
from .curves import Clock, Curves
from .describe import skins_of

if TYPE_CHECKING:
    from ..worker.characters import Body


def write(
    rigs: Sequence[bpy.types.Object],
    props: Sequence[bpy.types.Object],
    frames: tuple[int, int],
    path: Path,
    layered: bool,
) -> None:
    """As .fbx, .glb or, for one rig, .bvh. A glTF keeps the rigs' own keys, unless they are `layered`."""
    suffix, scene = path.suffix.lower(), bpy.context.scene
    if suffix == ".glb" and not layered:
        exporters.export_with_props([*rigs, *(skin for rig in rigs for skin in skins_of(rig))], props, frames, path)
        return
    with armatures.alone(), skeletons.plain(rigs, frames, y_up=suffix != ".glb") as doubles:
        if suffix == ".bvh":
            exporters.write_bvh(doubles[0], frames, path)
        else:
            with exporters.changed(scene, frame_current=frames[1] + 1):
                exporters.export_with_props(doubles, props, frames, path)


@contextmanager
def stand_in(body: "Body", clock: Clock) -> Iterator[bpy.types.Object]:
    """An armature with the hands' skins and a mannequin, in metres, that exists only for this."""
    collection = bpy.context.scene.collection
    build = next(iter(body.builds.values()))
    armature = armatures.add_armature("performer", [build], collection)
    skins = [armatures.add_skin(f"hand_{side}_skin", own, armature, collection) for side, own in body.builds.items()]
    skins.append(armatures.add_mannequin(body.mannequin, build.rig.bones, armature, collection))
    curves = Curves.new(armature, "take")
    try:
        curves.write(body.channels, clock)
        yield armature
    finally:
        bpy.data.batch_remove([armature, armature.data, curves.action, *skins, *(skin.data for skin in skins)])


@contextmanager
def stand_in_for(body: "Body", take: Any, hands: Sequence[bpy.types.Object]) -> Iterator[list[bpy.types.Object]]:
    """On a take's stage, with hands that copy its own, and so any keys that the user has set on those."""
    with stand_in(body, Clock.of(take)) as armature:
        armature.parent, armature.scale = take.stage, [take.units] * 3
        for bone in (bone for hand in hands for bone in hand.pose.bones if bone.name in body.names):
            for kind in ("COPY_LOCATION", "COPY_ROTATION"):
                rule = armature.pose.bones[body.names[bone.name]].constraints.new(kind)
                rule.target, rule.subtarget = bone.id_data, bone.name
        bpy.context.view_layer.update()
        yield [armature]
