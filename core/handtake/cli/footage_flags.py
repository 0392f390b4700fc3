"""The flags that say what footage does not say of itself."""

import argparse
import re
from pathlib import Path
from typing import Any

_UNITS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "um": 1e-6, "in": 0.0254}


def add_footage_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("footage", "These overrule what the footage says.").add_argument
    lenses = "26mm (full-frame), 70deg or 78deg-diagonal; or in pixels, FX,FY,CX,CY or F,CX,CY or F"
    add("--lens", metavar="LENS", type=_lens, help=lenses)
    add("--calibration", metavar="FILE", type=Path, help="a file with the lens: OpenCV, ROS, Open3D, Anipose and more")
    add("--camera", metavar="NAME", help="which of the calibration's cameras (default: the one named as CLIP is)")
    add("--recording", metavar="NAME", help="which, in a session of Anipose or Caliscope that holds several")
    add("--depth-unit", metavar="LENGTH", type=length_flag, help="what a stored 1 is, such as 1mm, 0.125mm or 1m")
    add("--fps", metavar="N", type=float, help="frames a second, evenly spaced")
    add("--mirrored", action="store_true", help="the sensor stored mirror images")
    add("--no-color", action="store_true", help="ignore its colour pictures")
    add("--no-depth", action="store_true", help="ignore its depth pictures")
    ways = "auto (the default), timestamps, sound, motion, frames, or each one's offset in seconds"
    add("--sync", metavar="HOW", type=sync_flag, default="auto", help=f"how to put several cameras in step: {ways}")
    add("--calibration-unit", metavar="LENGTH", type=length_flag, help="default: worked out from the hand's size")


def footage_options(given: argparse.Namespace) -> dict[str, Any]:
    """As `open_clip` takes them."""
    options = {name: getattr(given, name) for name in ("camera", "recording", "lens", "depth_unit", "fps", "mirrored")}
    options |= {"depth": not given.no_depth, "sync": given.sync, "calibration_unit": given.calibration_unit}
    return options | {"color": not given.no_color, "calibration": given.calibration and str(given.calibration)}


def _lens(text: str) -> list[float] | str:
    if re.search("mm|deg|°", text.lower()):
        return text
    try:
        return [float(number) for number in re.split(r"[,\s]+", text.strip())]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a lens. Write one such as 26mm, 70deg or 615,615,319.5,239.5"
        ) from None


def sync_flag(text: str) -> str | list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        return text.strip().lower()


def length_flag(text: str) -> float:
    """A bare number is in metres, as RealSense gives it. One that could as well be millimetres must say which."""
    match = re.fullmatch(r"([0-9]*\.?[0-9]+(?:e-?[0-9]+)?)?\s*(mm|cm|um|m|in)?", text.strip().lower())
    if not match or not (match[2] or float(match[1] or 1) <= 0.01):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a length with its unit. End it with mm, cm, m or in, as in 1mm"
        )
    return float(match[1] or 1) * _UNITS[match[2] or "m"]
