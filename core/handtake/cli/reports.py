"""Takes and cameras, in words."""

from pathlib import Path

import numpy as np

from handtake.capture.cameras import CameraInfo
from handtake.model.hand import hand_length
from handtake.take.take import Take

_MOST_STRETCHES = 12


def describe_cameras(cameras: list[CameraInfo]) -> str:
    lines = []
    for camera in cameras:
        usb = f", USB {camera.usb}" * bool(camera.usb) + " (USB 3 gives more modes)" * camera.usb.startswith("2")
        lines += [f"{camera.serial}: {camera.name}{usb}", f"  modes, the default first: {', '.join(camera.modes)}"]
    return "\n".join(lines)


def describe_take(take: Take, path: Path) -> str:
    seconds = take.times[-1] - take.times[0] + 1 / take.fps
    return (
        f"{path}: a take of {take.source or 'frames given to a Tracker'}\n"
        f"{_frames(len(take.frames))} ({take.frames[0]} to {take.frames[-1]}) at {take.fps:g} a second, "
        f"{seconds:.1f} s\n"
        f"Method {take.settings.get('method', 'unknown')}{', live' if take.settings.get('live') else ''}\n"
        f"{describe_hands(take)}"
    )


def describe_hands(take: Take) -> str:
    lines = []
    for name, motion in take.bodies.items():
        length = hand_length(motion.pose(np.flatnonzero(motion.present)[-1]))
        lines.append(
            f"{name} hand: in {motion.present.sum()} of {_frames(len(take.frames))}, "
            f"{length * 1000:.0f} mm from wrist to fingertip, mean confidence {np.nanmean(motion.confidence):.2f}"
        )
        spans = [str(take.frames[a]) + f"-{take.frames[b]}" * (b > a) for a, b in motion.doubtful()]
        if spans:
            more = f" and {len(spans) - _MOST_STRETCHES} more" * (len(spans) > _MOST_STRETCHES)
            noun = "frame" if spans[0].isdecimal() and len(spans) == 1 else "frames"
            lines.append(f"  worth a look: {noun} {', '.join(spans[:_MOST_STRETCHES])}{more}")
    return "\n".join(lines) or "no hand"


def _frames(count: int) -> str:
    return f"{count} frame{'s' * (count != 1)}"
