"""A video of a take, drawn over its footage."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.clip import Clip, Frame
from handtake.footage.opening import open_clip
from handtake.progress import Progress
from handtake.take.overlay import overlay
from handtake.take.take import Take

_LEAST_WIDTH = 640


def footage_of(take: Take, moved_to: Path | None = None) -> Clip:
    """The clip that `take` was tracked from, opened as it was then."""
    if moved_to is None and not (take.source and Path(take.source).exists()):
        raise HandtakeError(
            f"A video is drawn over the take's footage, which is not at {take.source!r}. "
            "Put it back, or say where it is with: handtake export TAKE -o OUT.mp4 --footage CLIP"
        )
    calibration = take.settings.get("calibration")
    calibration = calibration if isinstance(calibration, str) and Path(calibration).exists() else None
    clip = open_clip(moved_to or take.source, color=bool(take.settings.get("color", True)), calibration=calibration)
    if clip.camera != take.camera or take.times[-1] > clip.times[-1] + 1 / min(clip.fps, take.fps):
        raise HandtakeError(f"{clip.path} has another lens or length than the take. Give the clip that was tracked.")
    return clip


def write_video(take: Take, clip: Clip, path: Path, progress: Progress) -> None:
    scale = max(1, _LEAST_WIDTH / clip.camera.width)
    camera = clip.camera.resized(*(round(side * scale / 2) * 2 for side in (clip.camera.width, clip.camera.height)))
    indices = np.round(np.interp(take.times, clip.times, np.arange(len(clip)))).astype(int).tolist()
    with path.open("wb") as file, av.open(file, "w", format="mp4") as container:
        rate = Fraction(take.fps).limit_denominator(1001)
        stream = container.add_stream("libx264", rate, options={"crf": "20", "preset": "veryfast"})
        stream.width, stream.height, stream.pix_fmt = camera.width, camera.height, "yuv420p"
        blank = np.zeros((clip.camera.height, clip.camera.width), np.float32)
        for row, index in enumerate(indices):
            progress("Drawing the video", row, len(indices))
            frame = clip.frame(index) or Frame(index, take.times[row], clip.camera, blank)
            hands = [(name, m.pose(row), m.confidence[row]) for name, m in take.bodies.items() if m.present[row]]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(overlay(frame, hands, camera), format="bgr24")))
        container.mux(stream.encode())
