"""Clips and takes, in words."""

from pathlib import Path

import numpy as np

from handtake.footage.clip import Clip
from handtake.model.hand import hand_length
from handtake.take.take import Take

_MOST_STRETCHES = 12


def describe_clip(clip: Clip) -> str:
    camera, first = clip.camera, next(iter(clip))
    return (
        f"{clip.path}: a clip of {'depth and colour' if clip.has_color else 'depth'}\n"
        f"{_frames(len(clip))} at {clip.fps:g} a second, {len(clip) / clip.fps:.1f} s\n"
        f"{camera.width} by {camera.height} pixels, focal length {camera.fx:.1f} by {camera.fy:.1f}, "
        f"centre {camera.cx:.1f}, {camera.cy:.1f}\n"
        f"Depth in frame {first.index}: {first.depth_range}"
    )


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
