"""Small copies of the footage that Blender can read by itself: a picture and a cloud for each row of a take.

The first camera's are in the take's folder, and each other's in a folder of that with its number.
"""

import shutil
import warnings
from pathlib import Path

import cv2
import numpy as np

from handtake.errors import HandtakeWarning
from handtake.footage.clip import Clip, Frame
from handtake.footage.several import SeveralClip
from handtake.geometry.camera import Camera
from handtake.numeric.arrays import Array
from handtake.support.progress import Progress
from handtake.take.overlay import ground
from handtake.take.source import views_of
from handtake.take.take import Take

_PICTURE_WIDTH, _CLOUD_WIDTH = 640, 160  # pixels, at most
_KEPT_BYTES = 2 << 30  # of older takes' previews


def write_preview(take: Take, clip: Clip, folder: Path, progress: Progress) -> None:
    """`times.npy` is written last, and so says that the rest is there. A camera without depth has one `blank.npy`."""
    _prune(folder.parent)
    cameras, views = [seen.camera for seen in take.viewpoints] or [clip.camera], views_of(take, clip)
    if gone := [seen.name for seen, view in zip(take.viewpoints, views, strict=False) if view is None]:
        said = f"{clip.path} has no footage of {', '.join(gone)}, so that is shown as black. Put it back."
        warnings.warn(said, HandtakeWarning, stacklevel=1)
    clips = clip.clips if isinstance(clip, SeveralClip) else [clip]
    deep = [view is not None and clips[view].has_depth for view in views]
    folders = [folder / str(number or "") for number in range(len(cameras))]
    for camera, has_depth, place in zip(cameras, deep, folders, strict=True):
        place.mkdir(parents=True, exist_ok=True)
        np.save(place / "lens.npy", camera.window(0, 0, 0, 0, _step(camera)).lens)
        (place / "blank.npy").unlink(missing_ok=True)
        if not has_depth:
            np.save(place / "blank.npy", _cloud(Frame.blank(camera)))
    for row, index in enumerate(clip.frames_at(take.times)):
        progress("Previewing", row, len(take.times))
        frames: dict[int | None, Frame] = {shot.view: shot.frame for shot in clip.shots(index)}
        for camera, view, has_depth, place in zip(cameras, views, deep, folders, strict=True):
            frame = frames.get(view) or Frame.blank(camera)
            (place / f"{row + 1:07}.jpg").write_bytes(_picture(frame))
            if has_depth:
                np.save(place / f"{row + 1:07}.npy", _cloud(frame))
    np.save(folder / "times.npy", take.times)


def _picture(frame: Frame) -> bytes:
    """With square pixels."""
    camera, width = frame.camera, min(frame.camera.width, _PICTURE_WIDTH)
    size = width, round(camera.height * width / camera.width * camera.fx / camera.fy)
    return cv2.imencode(".jpg", cv2.resize(ground(frame), size, interpolation=cv2.INTER_AREA))[1].tobytes()


def _cloud(frame: Frame) -> Array:
    step = _step(frame.camera)
    return np.round(frame.depth[::step, ::step] * 1000).astype(np.uint16)


def _step(camera: Camera) -> int:
    return -(-camera.width // _CLOUD_WIDTH)


def _prune(previews: Path) -> None:
    total = 0
    for folder in sorted(previews.glob("*/"), key=lambda folder: -folder.stat().st_mtime):
        total += sum(path.stat().st_size for path in folder.rglob("*.*"))
        if total > _KEPT_BYTES:
            shutil.rmtree(folder, ignore_errors=True)
