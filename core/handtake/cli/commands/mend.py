"""`handtake mend`."""

from argparse import Namespace

from handtake.cli.terminal import Terminal
from handtake.cli.writing import check_outputs, finish
from handtake.errors import HandtakeError
from handtake.take.source import footage_of
from handtake.take.take import Take
from handtake.tracking import mending


def mend(given: Namespace, terminal: Terminal) -> None:
    take = Take.load(given.take)
    check_outputs(given.output)
    if given.hand is None and len(take.hands) != 1:
        raise HandtakeError(f"{given.take} has {len(take.hands)} hands. Say which to mend, with --hand.")
    side, pins = given.hand or next(iter(take.hands)), dict.fromkeys(given.pin)
    clip = footage_of(take, given.footage)
    mended = mending.mend(take, side, pins, frames=given.frames, footage=given.footage, progress=terminal)
    finish(mended, given, clip, terminal)
