"""Small copies of the footage that Blender can read by itself: a picture and a cloud for each row of a take."""

import shutil
from pathlib import Path

import cv2
import numpy as np

from handtake.footage.clip import Clip, Frame
from handtake.progress import Progress
from handtake.take.overlay import ground
from handtake.take.take import Take

_PICTURE_WIDTH, _CLOUD_WIDTH = 640, 160  # pixels, at most
_KEPT_BYTES = 2 << 30  # of older takes' previews


def write_preview(take: Take, clip: Clip, folder: Path, progress: Progress) -> None:
    """`times.npy` is written last, and so says that the rest is there."""
    _prune(folder.parent)
    folder.mkdir(parents=True, exist_ok=True)
    camera, step = clip.camera, -(-clip.camera.width // _CLOUD_WIDTH)
    width = min(camera.width, _PICTURE_WIDTH)
    size = width, round(camera.height * width / camera.width * camera.fx / camera.fy)  # with square pixels
    for row, index in enumerate(clip.frames_at(take.times)):
        progress("Previewing", row, len(take.times))
        frame = clip.frame(index) or Frame(index, 0.0, camera, np.zeros((camera.height, camera.width), np.float32))
        picture = cv2.imencode(".jpg", cv2.resize(ground(frame), size, interpolation=cv2.INTER_AREA))[1]
        (folder / f"{row + 1:07}.jpg").write_bytes(picture.tobytes())
        np.save(folder / f"{row + 1:07}.npy", np.round(frame.depth[::step, ::step] * 1000).astype(np.uint16))
    np.save(folder / "lens.npy", camera.window(0, 0, 0, 0, step).lens)
    np.save(folder / "times.npy", take.times)


def _prune(previews: Path) -> None:
    total = 0
    for folder in sorted(previews.glob("*/"), key=lambda folder: -folder.stat().st_mtime):
        total += sum(path.stat().st_size for path in folder.iterdir())
        if total > _KEPT_BYTES:
            shutil.rmtree(folder, ignore_errors=True)
