"""What the worker's tasks share: opening what Blender has sent, and baking a take for it."""

import warnings
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import handtake
from handtake.errors import HandtakeWarning
from handtake.footage.clip import Clip
from handtake.footage.layout import calibration_folders, cameras_in
from handtake.footage.listing import entries_of
from handtake.gestures.recognising import Gestures
from handtake.rigging.binding import Binding, bind
from handtake.rigging.props import Mount
from handtake.rigging.rig import Rig
from handtake.take.archive import write_take
from handtake.take.cleanup import Cleanup
from handtake.take.take import Take
from handtake.take.timecode import frame_at

from .reporter import Reporter
from .staging import stage_from_world, staging

Rigs = dict[str, tuple[str, Binding]]


def opened_clip(say: Reporter, path: str, spare: str = "", **options: Any) -> Clip:
    """`spare` is a calibration for a folder of cameras that has none."""
    cameras = cameras_in(Path(path), options.get("recording")) if spare and not options.get("calibration") else []
    folders = calibration_folders(cameras[0].parent) if len(cameras) > 1 else []
    if folders and not any(name.endswith((".toml", ".yml")) for folder in folders for name in entries_of(folder)):
        warnings.warn(f"{path} has no calibration, so {spare} is used.", HandtakeWarning, stacklevel=1)
        options["calibration"] = spare
    return handtake.open_clip(path, **options, progress=say)


def bound_rigs(scene: Any) -> Rigs:
    return {
        side: (name, binding)
        for name, (rig, chosen) in reversed(scene.rigs.items())
        for side, binding in bind(Rig(**vars(rig)), chosen).items()
    }


def opened_take(say: Reporter, take: bytes) -> Take:
    (say.folder / "stored.take").write_bytes(take)
    return Take.load(say.folder / "stored.take")


def cleanup_of(scene: Any) -> Cleanup:
    return Cleanup(**scene.cleanup | {"frames": slice(*scene.cleanup["frames"])} if scene.cleanup else {})


def baked(say: Reporter, take: Take, scene: Any, rigs: Rigs, new: bool = False) -> dict[str, Any]:
    cleanup = cleanup_of(scene)
    start, cleaned = frame_at(scene.start, scene.fps), cleanup.applied(take, say)
    if cleanup.motion == "fingers":
        rigs = {side: (name, replace(binding, attached=True)) for side, (name, binding) in rigs.items()}
    stage_from_camera = stage_from_world(scene.units) @ cleaned.upright_from_world @ cleaned.world_from_camera
    change = stage_from_camera @ np.linalg.inv(take.world_from_camera)
    mounts = {name: Mount(**vars(mount)) for name, mount in scene.mounts.items()}
    result = {"staging": staging(cleaned, scene.units, rigs, mounts=mounts), "start": start, "stage_from_take": change}
    result["hands"] = {
        side: SimpleNamespace(
            target=rigs[side][0] if side in rigs else side,
            held=cleanup.motion != "moving" or (side in rigs and rigs[side][1].attached),
        )
        for side in cleaned.hands
    }
    if new:
        write_take(take, say.folder / "new.take")
        ends = int(take.frames[0]), int(take.frames[-1])
        result |= {"take": (say.folder / "new.take").read_bytes(), "frames": ends, "zero": take.times[0]}
        even = np.allclose(take.times - take.times[0], (take.frames - take.frames[0]) / take.fps, atol=0.1 / take.fps)
        result["times"] = b"" if even else np.array([take.frames, take.times], "<f8").tobytes()
        result |= {"footage": take.source, "sides": list(take.hands), "props": list(take.props)}
    return result


def taught(path: str) -> Gestures | None:
    """The panel names the file before anything has been taught."""
    return Gestures.load(path) if path and Path(path).exists() else None
