"""`handtake stream`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import handtake
from handtake.cli.flags import add_facing_flag

if TYPE_CHECKING:
    from handtake.cli.terminal import Terminal

SUMMARY = "send a take, or a camera's hands, to Unity or another VMC receiver"


def add_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("take", metavar="TAKE", nargs="?", type=Path, help="without one, a camera is tracked live")
    add("--to", metavar="HOST:PORT", default="127.0.0.1:39539", help="the receiver (default: 127.0.0.1:39539)")
    add("--follow", choices=("fingers", "wrist", "arm"), default="arm", help="what is sent besides the fingers")
    add_facing_flag(command)
    add("--loop", action="store_true", help="play the take until Ctrl-C")
    add("--seconds", metavar="N", type=float, help="stop after this long")
    cameras = "a RealSense's serial number (default: the first), a webcam's number, or a .db3, .bag or video to play"
    add("--camera", metavar="WHICH", help=cameras)
    add("--mode", metavar="WxH@FPS", help="the camera's")
    add("--gestures", metavar="FILE", type=Path, help="gestures that you have taught, to send too")


def run(given: argparse.Namespace, terminal: "Terminal") -> None:
    options = {name: getattr(given, name) for name in ("to", "follow", "facing", "loop", "seconds", "camera", "mode")}
    gestures = given.gestures and handtake.Gestures.load(given.gestures)
    sent = handtake.stream(given.take, gestures=gestures, progress=terminal, **options)
    terminal.result(f"Sent {sent} frame{'s' * (sent != 1)} to {given.to}.")
