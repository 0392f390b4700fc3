"""`handtake gestures`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import handtake
from handtake.cli.flags import frames_flag
from handtake.errors import HandtakeError
from handtake.support.files import replacing

if TYPE_CHECKING:
    from handtake.cli.terminal import Terminal

SUMMARY = "list a take's gestures, or teach one of your own"


def add_flags(command: argparse.ArgumentParser) -> None:
    add, change = command.add_argument, command.add_mutually_exclusive_group().add_argument
    add("take", metavar="TAKE", nargs="?", type=Path, help="without one, the gestures that are known are listed")
    add("--gestures", metavar="FILE", type=Path, help="a .json of your own gestures, which --teach makes or adds to")
    change("--teach", metavar="NAME", help="learn the pose in --frames by this name")
    change("--forget", metavar="NAME", help="take a gesture out of the file")
    add("--frames", metavar="A:B", type=frames_flag, help="those that show the gesture to teach (default: all)")
    add("--hand", choices=("left", "right"), help="which shows it, if the take has both")
    kinds = "a .take with the gestures marked afresh, or a .csv of each frame's"
    add("-o", "--output", metavar="OUT", type=Path, action="append", default=[], help=kinds)


def run(given: argparse.Namespace, terminal: "Terminal") -> None:
    from handtake.cli.reports import describe_gestures
    from handtake.cli.writing import write_each
    from handtake.take.table import write_gestures

    _check(given)
    take = given.take and handtake.Take.load(given.take)
    if given.gestures and (given.teach is None or given.gestures.exists()):
        known = handtake.Gestures.load(given.gestures)
    else:
        known = handtake.Gestures.of(take) if take else handtake.Gestures()
    if given.teach is not None or given.forget is not None:
        known = (
            known.forget(given.forget)
            if given.teach is None
            else known.teach(given.teach, take, given.frames, given.hand)
        )
        known.save(given.gestures)
        terminal.result(f"Wrote {given.gestures}")
    if not take:
        terminal.result(", ".join(known.names))
        return
    take = known.marked(take)

    def write(path: Path) -> None:
        if path.suffix.lower() == ".take":
            take.save(path)
        else:
            with replacing(path) as draft:
                write_gestures(take, draft)

    with terminal.results_last():
        terminal.result(describe_gestures(take))
        write_each(given, write, terminal)


def _check(given: argparse.Namespace) -> None:
    if (given.teach is not None or given.forget is not None) and not given.gestures:
        raise HandtakeError("Your own gestures are kept in a file. Name one, with --gestures FILE.json.")
    if (given.teach is not None or given.output) and not given.take:
        raise HandtakeError("That needs a take. Make one with: handtake track CLIP -o NAME.take")
    if given.teach is None and (given.frames or given.hand):
        raise HandtakeError("--frames and --hand say where a gesture is shown. Give --teach NAME too.")
    for path in given.output:
        if path.suffix.lower() not in (".take", ".csv"):
            raise HandtakeError(f"{path} cannot hold gestures. End it with .take or .csv.")
