"""A video of a take, drawn over its footage."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from handtake.footage.clip import Clip, Frame
from handtake.progress import Progress
from handtake.take.overlay import overlay
from handtake.take.take import Take

_LEAST_WIDTH = 640
_TICKS = 20  # in a frame, so that uneven times are kept


def write_video(take: Take, clip: Clip, path: Path, progress: Progress) -> None:
    scale = max(1, _LEAST_WIDTH / clip.camera.width)
    camera = clip.camera.resized(*(round(side * scale / 2) * 2 for side in (clip.camera.width, clip.camera.height)))
    indices = clip.frames_at(take.times)
    seen = {name: motion.moved(np.linalg.inv(take.cameras)) for name, motion in take.bodies.items()}
    with path.open("wb") as file, av.open(file, "w", format="mp4") as container:
        rate = Fraction(take.fps).limit_denominator(1001)
        stream = container.add_stream("libx264", rate, options={"crf": "20", "preset": "veryfast"})
        stream.width, stream.height, stream.pix_fmt = camera.width, camera.height, "yuv420p"
        stream.codec_context.time_base = tick = 1 / (rate * _TICKS)
        stamps = np.round((take.times - take.times[0]) / float(tick)).astype(int)
        stamps = np.maximum.accumulate(stamps - np.arange(len(stamps))) + np.arange(len(stamps))  # no two are the same
        blank = np.zeros((clip.camera.height, clip.camera.width), np.float32)
        for row, index in enumerate(indices):
            progress("Drawing the video", row, len(indices))
            frame = clip.frame(index) or Frame(index, take.times[row], clip.camera, blank)
            hands = [(name, m.pose(row), m.confidence[row]) for name, m in seen.items() if m.present[row]]
            lost = [
                name
                for name, m in seen.items()
                if not m.present[row] and m.present[:row].any() and m.present[row:].any()
            ]
            picture = av.VideoFrame.from_ndarray(overlay(frame, hands, camera, lost), format="bgr24")
            picture.pts, picture.time_base = int(stamps[row]), tick
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
