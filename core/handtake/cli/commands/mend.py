"""`handtake mend`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import handtake
from handtake.cli.flags import add_output_flag, frames_flag
from handtake.errors import HandtakeError

if TYPE_CHECKING:
    from handtake.cli.terminal import Terminal

SUMMARY = "track a range again, outward from pins, or make two parts touch"


def add_flags(command: argparse.ArgumentParser) -> None:
    add_output_flag(command)
    command.add_argument("take", metavar="TAKE", type=Path)
    pins = "a frame that is right, or a joint's true pixel in one, such as 92:index_tip=410,233"
    command.add_argument("--pin", metavar="FRAME[:JOINT=X,Y]", type=_pin, action="append", help=pins)
    touches = "two parts that touch in these frames, such as right.thumb right.index 30:45, or left right 10:60"
    command.add_argument("--touch", metavar=("PART", "PART", "A:B"), nargs=3, action="append", default=[], help=touches)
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
    if not (given.pin or given.touch):
        raise HandtakeError(f"Say what to mend in {given.take}, with --pin or --touch.")
    try:
        touches = [(first, second, frames_flag(frames)) for first, second, frames in given.touch]
    except argparse.ArgumentTypeError as error:
        raise HandtakeError(f"--touch ends with its frames: {error}") from None
    if given.pin and given.hand is None and len(take.hands) != 1:
        raise HandtakeError(f"{given.take} has {len(take.hands)} hands. Say which to mend, with --hand.")
    clip = footage_of(take, given.footage) if given.pin or given.footage else None
    pins: dict[int, dict[str, tuple[float, float]]] = {}
    for frame, places in given.pin or ():
        pins.setdefault(frame, {}).update(places)
    if pins:
        side = given.hand or next(iter(take.hands))
        take = handtake.mend(take, side, pins, frames=given.frames, footage=given.footage, progress=terminal)
    for first, second, frames in touches:
        take = handtake.touch(take, first, second, frames=frames, progress=terminal)
    finish(take, given, clip, terminal)


def _pin(text: str) -> tuple[int, dict[str, tuple[float, float]]]:
    frame, colon, place = text.partition(":")
    joint, _, pixel = place.partition("=")
    try:
        if not colon:
            return int(frame), {}
        x, y = map(float, pixel.split(","))
        return int(frame), {joint.strip().lower(): (x, y)}
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a pin. Write 92, or such as 92:index_tip=410,233") from None
