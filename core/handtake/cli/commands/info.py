"""`handtake info`."""

from argparse import Namespace

from handtake.cli.footage_flags import footage_options
from handtake.cli.footage_report import describe_footage
from handtake.cli.reports import describe_take
from handtake.cli.terminal import Terminal
from handtake.footage.options import Options
from handtake.take.archive import is_take
from handtake.take.take import Take


def info(given: Namespace, terminal: Terminal) -> None:
    path = given.path
    if is_take(path):
        terminal.result(describe_take(Take.load(path), path))
    else:
        terminal.result(describe_footage(path, Options(**footage_options(given)), terminal))
