"""Doubles of props for the glTF exporter, which misplaces a keyed object without its parent, and skips modifiers."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import bpy
import numpy as np

from .armatures import link
from .curves import Curves, fill, keys_of
from .picked import carrier


@contextmanager
def doubled(things: Sequence[bpy.types.Object], frames: tuple[int, int]) -> Iterator[list[bpy.types.Object]]:
    """Each has the name of one of `things`, its mesh as it is seen, and keys of its place in the world."""
    scene, names, proxies = bpy.context.scene, [thing.name for thing in things], list[bpy.types.Object]()
    now, subframe = scene.frame_current, scene.frame_subframe
    try:
        for thing, name in zip(things, names, strict=True):
            mesh = bpy.data.meshes.new_from_object(thing.evaluated_get(bpy.context.evaluated_depsgraph_get()))
            thing.name = uuid.uuid4().hex
            proxies.append(link(name, mesh, scene.collection))
            _follow(proxies[-1], thing, _frames(thing, frames))
        scene.frame_set(now, subframe=subframe)
        yield proxies
    finally:
        actions = [proxy.animation_data.action for proxy in proxies if proxy.animation_data]
        bpy.data.batch_remove([*proxies, *(proxy.data for proxy in proxies), *filter(None, actions)])
        for thing, name in zip(things, names, strict=True):
            thing.name = name
        scene.frame_set(now, subframe=subframe)


def _frames(thing: bpy.types.Object, frames: tuple[int, int]) -> np.ndarray:
    """Those of its keys, and every whole one too unless glTF would join the keys as Blender does."""
    action = thing.animation_data and thing.animation_data.action
    curves = [c for c in Curves(thing, action).all if not c.data_path.startswith("hide")] if action else []
    keyed = np.concatenate([frames[:1], *(keys_of(curve)[:, 0] for curve in curves)])
    straight = all(key.interpolation == "LINEAR" for curve in curves for key in curve.keyframe_points)
    if straight and thing.rotation_mode == "QUATERNION" and not (thing.constraints or carrier(thing)):
        return np.unique(keyed)
    return np.union1d(keyed, np.arange(frames[0], frames[1] + 1))


def _follow(proxy: bpy.types.Object, thing: bpy.types.Object, frames: np.ndarray) -> None:
    rows, last = [], None
    for frame in frames.tolist():
        bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
        place, turn, scale = thing.matrix_world.decompose()
        last = -turn if last and turn.dot(last) < 0 else turn
        rows.append((place, last, scale))
    curves, proxy.rotation_mode = Curves.new(proxy, proxy.name), "QUATERNION"
    for path, values in zip(("location", "rotation_quaternion", "scale"), zip(*rows, strict=True), strict=True):
        setattr(proxy, path, values[0])
        for index, column in enumerate(np.array(values).T if np.ptp(values, axis=0).max() > 1e-6 else ()):
            fill(curves.curve(path, index, ""), frames, column)
