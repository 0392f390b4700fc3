"""A take's footage in the scene: the picture behind each camera, the depth clouds, and the sound."""

from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..places import user_folder
from .armatures import link
from .curves import Clock

DOT, _DOT_COLOUR = 0.0013, (0.1, 0.65, 1.0, 1.0)  # a radius in metres


def preview_folder(key: str) -> Path:
    return user_folder("previews") / "".join(filter(str.isalnum, key))


def attach(scene: bpy.types.Scene, take: Any) -> None:
    _place_sound(scene, take)
    attach_preview(scene, take)


def attach_preview(scene: bpy.types.Scene, take: Any) -> None:
    """The preview is in this user's cache, so a file from another machine has none until it is made again."""
    _loaded.cache_clear()
    take.has_preview = bool(take.key and _previewed(take) and (preview_folder(take.key) / "times.npy").exists())
    if not take.has_preview:
        return
    for sensor, folder in _previewed(take):
        name, first = f"{take.name} {sensor.label}" if take.other_sensors else take.name, folder / "0000001.jpg"
        if not first.exists():
            take.has_preview = False
            return
        if sensor.picture is None:
            sensor.picture = bpy.data.images.load(str(first))
            sensor.picture.name, sensor.picture.source = f"{name} footage", "SEQUENCE"
        if sensor.picture.filepath != str(first):
            sensor.picture.filepath = str(first)
        if not _backdrops(sensor):
            backdrop = sensor.camera.data.background_images.new()
            backdrop.image, backdrop.alpha, backdrop.display_depth = sensor.picture, 1.0, "BACK"
            user = backdrop.image_user  # one frame, for ever: `follow` picks which by the offset
            user.frame_duration, user.use_cyclic, user.use_auto_refresh = 1, True, True
        if sensor.cloud is None and not (folder / "blank.npy").exists():
            sensor.cloud = link(f"{name} depth", bpy.data.meshes.new(f"{name} depth"), take.collection)
            sensor.cloud.hide_render = sensor.cloud.hide_select = True
            sensor.cloud.modifiers.new("Dots", "NODES").node_group = dots(DOT * take.units)
        if sensor.cloud and sensor.cloud.parent is None:
            sensor.cloud.parent = sensor.camera
    follow(scene, take)


def follow(scene: bpy.types.Scene, take: Any) -> None:
    """Show the frame of the footage that the scene's frame stands on."""
    if not take.has_preview:
        return
    try:
        times = _loaded(preview_folder(take.key) / "times.npy")
        row = int(np.abs(times - Clock.of(take).time(scene.frame_current_final)).argmin())
        for sensor, folder in _previewed(take):
            _show(scene.render, take, sensor, folder, row)
    except (OSError, ValueError):  # the cache has been cleared
        take.has_preview = False


def _show(render: bpy.types.RenderSettings, take: Any, sensor: Any, folder: Path, row: int) -> None:
    path, (fx, fy, cx, cy), cloud = folder / f"{row + 1:07}.npy", _loaded(folder / "lens.npy"), sensor.cloud
    depth = np.load(path if path.exists() else folder / "blank.npy")
    wider = (
        render.resolution_x * render.pixel_aspect_x * len(depth) / fy
        > render.resolution_y * render.pixel_aspect_y * depth.shape[1] / fx
    )
    sensor.camera.data.show_background_images = take.show_footage
    for backdrop in _backdrops(sensor):
        backdrop.image_user.frame_offset, backdrop.frame_method = row, "CROP" if wider else "FIT"
    if cloud and cloud.hide_viewport == take.show_cloud:
        cloud.hide_viewport = not take.show_cloud
    if cloud and take.show_cloud and cloud.mode == "OBJECT":
        v, u = np.nonzero(depth)
        points = (
            np.column_stack([(u - cx) / fx, (cy - v) / fy, -np.ones(len(u))]) * depth[v, u, None] * take.units / 1000
        )
        set_points(cloud.data, points)


def set_points(mesh: bpy.types.Mesh, points: np.ndarray) -> None:
    mesh.clear_geometry()
    mesh.vertices.add(len(points))
    mesh.vertices.foreach_set("co", points.astype(np.float32).ravel())
    mesh.update()


def dots(radius: float) -> bpy.types.NodeTree:
    """Bare vertices are drawn black, and cannot be told from the footage."""
    tree = bpy.data.node_groups.new("handtake dots", "GeometryNodeTree")
    for end in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=end, socket_type="NodeSocketGeometry")
    kinds = "NodeGroupInput", "GeometryNodeMeshToPoints", "GeometryNodeSetMaterial", "NodeGroupOutput"
    nodes = [tree.nodes.new(kind) for kind in kinds]
    for before, after in pairwise(nodes):
        tree.links.new(before.outputs[0], after.inputs[0])
        after.location.x = before.location.x + 200
    material = bpy.data.materials.get("handtake depth") or bpy.data.materials.new("handtake depth")
    material.diffuse_color = _DOT_COLOUR
    nodes[1].inputs["Radius"].default_value, nodes[2].inputs["Material"].default_value = radius, material
    return tree


def remove_sound(scene: bpy.types.Scene, take: Any) -> None:
    for strip in _sounds(scene, take):
        _strips(scene).remove(strip)


def _place_sound(scene: bpy.types.Scene, take: Any) -> None:
    """The sound starts with the clip, and is cut to the take. The strip is the user's to mix: it is only moved."""
    path = bpy.path.abspath(take.sound)
    for strip in _sounds(scene, take):
        if strip["handtake_sound"] != Path(path).name:
            _strips(scene).remove(strip)
    if not (take.sound and Path(path).is_file()):
        return
    if not _sounds(scene, take):
        channel = 1 + max((strip.channel for strip in _strips(scene)), default=0)
        strip = _strips(scene).new_sound(take.name, path, min(channel, 128), 0)
        strip["handtake_take"], strip["handtake_sound"] = take.key, Path(path).name
    start = float(Clock.of(take).frame(0.0))
    for strip in _sounds(scene, take):
        if Path(bpy.path.abspath(strip.sound.filepath)) != Path(path):
            strip.sound.filepath = path
        strip.frame_offset_start = strip.frame_offset_end = 0
        strip.frame_start = round(start)
        strip.frame_offset_end = max(0, min(strip.frame_final_end - take.span[1] - 1, strip.frame_duration - 1))
        strip.frame_offset_start = max(0, min(round(take.span[0] - start), strip.frame_final_duration - 1))


def relink_sound(scene: bpy.types.Scene, take: Any) -> None:
    for strip in _sounds(scene, take):
        if take.sound and not Path(bpy.path.abspath(strip.sound.filepath)).exists():
            strip.sound.filepath = take.sound


def _strips(scene: bpy.types.Scene) -> Any:
    editor = scene.sequence_editor or scene.sequence_editor_create()
    return editor.strips if hasattr(editor, "strips") else editor.sequences


def _sounds(scene: bpy.types.Scene, take: Any) -> list[Any]:
    return [s for s in _strips(scene) if s.get("handtake_take") == take.key] if scene.sequence_editor else []


def _previewed(take: Any) -> list[tuple[Any, Path]]:
    """Each sensor that has its camera, and the folder of its pictures."""
    folder = preview_folder(take.key)
    return [(sensor, folder / str(view or "")) for view, sensor in enumerate(take.sensors) if sensor.camera]


def _backdrops(sensor: Any) -> list[Any]:
    return [backdrop for backdrop in sensor.camera.data.background_images if backdrop.image == sensor.picture]


@lru_cache(maxsize=128)
def _loaded(path: Path) -> np.ndarray:
    return np.load(path)
