"""`handtake mend`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import handtake
from handtake.cli.flags import add_output_flag, frames_flag
from handtake.errors import HandtakeError

if TYPE_CHECKING:
    from handtake.cli.terminal import Terminal

SUMMARY = "track a range again, outward from frames that are right"


def add_flags(command: argparse.ArgumentParser) -> None:
    add_output_flag(command)
    command.add_argument("take", metavar="TAKE", type=Path)
    command.add_argument(
        "--pin", metavar="FRAME", type=int, action="append", required=True, help="a frame that is right"
    )
    command.add_argument(
        "--frames", metavar="A:B", type=frames_flag, help="default: a second on either side of the pins"
    )
    command.add_argument("--hand", choices=("left", "right"), help="which, if the take has both")
    command.add_argument("--footage", metavar="CLIP", type=Path, help="if the clip has moved")


def run(given: argparse.Namespace, terminal: "Terminal") -> None:
    from handtake.cli.writing import check_outputs, finish
    from handtake.take.source import footage_of

    take = handtake.Take.load(given.take)
    check_outputs(given.output)
    if given.hand is None and len(take.hands) != 1:
        raise HandtakeError(f"{given.take} has {len(take.hands)} hands. Say which to mend, with --hand.")
    side, pins = given.hand or next(iter(take.hands)), dict.fromkeys(given.pin)
    clip = footage_of(take, given.footage)
    mended = handtake.mend(take, side, pins, frames=given.frames, footage=given.footage, progress=terminal)
    finish(mended, given, clip, terminal)
