"""Takes and cameras, in words."""

from pathlib import Path

import numpy as np

from handtake.capture.cameras import CameraInfo
from handtake.model.hand import rest_length
from handtake.take.motion import stretches
from handtake.take.take import Take

_MOST_STRETCHES = 12


def describe_cameras(cameras: list[CameraInfo]) -> str:
    lines = []
    for camera in cameras:
        usb = f", USB {camera.usb}" * bool(camera.usb) + " (USB 3 gives more modes)" * camera.usb.startswith("2")
        title = f"{camera.serial}: {camera.name}{usb}" + ", colour only" * (not camera.depth)
        lines += [title, f"  modes, the default first: {', '.join(camera.modes)}"]
    return "\n".join(lines)


def describe_take(take: Take, path: Path) -> str:
    seconds = take.times[-1] - take.times[0] + 1 / take.fps
    return (
        f"{path}: a take of {take.source or 'frames given to a Tracker'}\n"
        f"{_frames(len(take.frames))} ({take.frames[0]} to {take.frames[-1]}) at {take.fps:g} a second, "
        f"{seconds:.1f} s\n"
        f"Method {take.settings.get('method', 'unknown')}{', live' if take.settings.get('live') else ''}\n"
        f"{_describe_viewpoints(take)}{describe_hands(take)}"
    )


def _describe_viewpoints(take: Take) -> str:
    if not take.viewpoints:
        return ""
    sync, unit = take.settings.get("sync"), take.settings.get("calibration_unit")
    by = f"offsets of {', '.join(map(str, sync))} s" if isinstance(sync, list) else sync
    scale = f"; a 1 in their calibration is {unit * 1000:.4g} mm" if isinstance(unit, int | float) else ""
    return f"Cameras {', '.join(each.name for each in take.viewpoints)}; in step by {by}{scale}\n"


def describe_hands(take: Take) -> str:
    lines = []
    for name, motion in take.bodies.items():
        if name in take.hands:
            length = rest_length(motion.body) * np.exp(motion.parameters[motion.present][-1, motion.body.size])
            title, size = f"{name} hand", f"{length * 1000:.0f} mm from wrist to fingertip"
        else:
            sides = np.ptp(motion.body.points[motion.body.skin], axis=0) * 1000
            title, size = f"prop {name}", " by ".join(f"{side:.0f}" for side in sides) + " mm"
        lines.append(
            f"{title}: in {motion.present.sum()} of {_frames(len(take.frames))}, "
            f"{size}, mean confidence {np.nanmean(motion.confidence):.2f}"
        )
        starts = take.settings.get("starts")
        if isinstance(starts, dict) and isinstance(own := starts.get(name), list) and own:
            lines.append(f"  started by auto in {_frames(len(own))}: {_some([f'{frame!r:.9}' for frame in own])}")
        lines += _describe_contacts(take, name)
        if names := list(dict.fromkeys(gesture.label for gesture in take.gestures if gesture.hand == name)):
            lines.append(f"  gestures: {_some(names)}")
        spans = [str(take.frames[a]) + f"-{take.frames[b]}" * (b > a) for a, b in motion.doubtful()]
        if spans:
            noun = "frame" if spans[0].isdecimal() and len(spans) == 1 else "frames"
            lines.append(f"  worth a look: {noun} {_some(spans)}")
    if take.arms and lines:
        lines.append(f"head and arms: in {take.arms.present.sum()} of {_frames(len(take.frames))}")
    return "\n".join(lines) or "no hand"


def _describe_contacts(take: Take, name: str) -> list[str]:
    lines = []
    for side in take.hands:
        touched = np.zeros(len(take.times), bool)
        for contact in take.contacts:
            if (contact.hand, contact.other) == (side, name):
                touched |= (take.times >= contact.start) & (take.times <= contact.end)
        if spans := [f"{take.frames[run.start]}-{take.frames[run.stop - 1]}" for run in stretches(touched)]:
            what = "pinches" if side == name else f"touched by the {side} hand"
            lines.append(f"  {what}: frames {_some(spans)}")
    return lines


def _some(spans: list[str]) -> str:
    return ", ".join(spans[:_MOST_STRETCHES]) + f" and {len(spans) - _MOST_STRETCHES} more" * (
        len(spans) > _MOST_STRETCHES
    )


def _frames(count: int) -> str:
    return f"{count} frame{'s' * (count != 1)}"


def describe_gestures(take: Take) -> str:
    ends = [take.frames[np.searchsorted(take.times, (g.start - 1e-6, g.end - 1e-6))] for g in take.gestures]
    lines = [f"frames {first}-{last}: {g.hand} {g.label}" for g, (first, last) in zip(take.gestures, ends, strict=True)]
    return "\n".join(lines) or "No gesture is held for a tenth of a second."
