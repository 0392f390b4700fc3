"""`handtake info`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import handtake
from handtake.cli.footage_flags import add_footage_flags, footage_options

if TYPE_CHECKING:
    from handtake.cli.terminal import Terminal

SUMMARY = "describe a clip, a calibration or a take"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("path", metavar="CLIP_OR_TAKE", type=Path)
    add_footage_flags(command)


def run(given: argparse.Namespace, terminal: "Terminal") -> None:
    from handtake.cli.footage_report import describe_footage
    from handtake.cli.reports import describe_take
    from handtake.footage.options import Options
    from handtake.take.archive import is_take

    path = given.path
    if is_take(path):
        terminal.result(describe_take(handtake.Take.load(path), path))
    else:
        terminal.result(describe_footage(path, Options(**footage_options(given)), terminal))
