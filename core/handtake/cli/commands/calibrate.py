"""`handtake calibrate`."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING

import handtake
from handtake.cli.footage_flags import sync_flag
from handtake.errors import HandtakeError

if TYPE_CHECKING:
    from handtake.cli.terminal import Terminal

SUMMARY = "make a board to print, or find cameras' lenses and places from it"
_UNITS = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254}
_FOOTAGE = "a folder with a video or a folder for each camera, or each camera's own. Leave it out to make the board"
_OUTPUT = "the calibration, a .toml; or with no footage the board to print, a .pdf, .svg or .png"


def add_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("footage", metavar="FOOTAGE", type=Path, nargs="*", help=_FOOTAGE)
    add("-o", "--output", metavar="OUT", type=Path, required=True, help=_OUTPUT)
    add("--paper", type=str.lower, choices=("a4", "letter"), default="a4", help="for the board (default: a4)")
    ways = "auto (the default), timestamps, sound, motion, frames, or each one's offset in seconds"
    add("--sync", metavar="HOW", type=sync_flag, default="auto", help=f"how to put the cameras in step: {ways}")
    default = "By default it is that of a board.toml or charuco.toml beside the footage, or else handtake's own."
    add = command.add_argument_group("the board that was filmed", default).add_argument
    add("--board", metavar="FILE_OR_SQUARES", help="such a file, or its squares, such as 7x5")
    add("--square", metavar="LENGTH", type=_side, help="a square's side as printed, such as 31.5mm")
    add("--marker", metavar="LENGTH", type=_side, help="a marker's side (default: 0.75 of a square's)")
    add("--dictionary", metavar="NAME", help="of its markers: 4X4 (the default), 5X5, or another of OpenCV's")


def run(given: argparse.Namespace, terminal: "Terminal") -> None:
    from handtake.calibrating.board import OWN_BOARD
    from handtake.calibrating.result import check_output

    options = {name: getattr(given, name) for name in ("board", "square", "marker", "dictionary")}
    if given.footage:
        check_output(given.output)
        result = handtake.calibrate(given.footage, sync=given.sync, progress=terminal, **options)
        with terminal.results_last():
            terminal.result(str(result))
            result.save(given.output)
            terminal.result(f"Wrote {given.output}")
    elif given.output.suffix.lower() == ".toml":
        raise HandtakeError(f"{given.output} needs footage of the board. Give its folder, or -o board.pdf to make one.")
    elif any(value is not None for value in options.values()):
        raise HandtakeError(
            f"{given.output} can only be handtake's own board. Leave out the flags that describe another."
        )
    else:
        handtake.write_board(given.output, paper=given.paper)
        terminal.result(f"Wrote {given.output}: {OWN_BOARD}. Print it at 100%, and check its ruler.")


def _side(text: str) -> float:
    if not (match := re.fullmatch(r"([0-9]*[.,]?[0-9]+)\s*(mm|cm|m|in)", text.strip().lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a length with its unit. Write one such as 32mm or 1.25in")
    return float(match[1].replace(",", ".")) * _UNITS[match[2]]
