"""The `handtake` command. It imports nothing heavy until the arguments are good."""

import argparse
import gc
import sys
from collections.abc import Sequence
from contextlib import ExitStack

from handtake import __version__
from handtake.cli.commands import (
    calibrate,
    demo,
    export,
    fit,
    gestures,
    info,
    mend,
    models,
    record,
    stream,
    synth,
    track,
)
from handtake.cli.streams import Tolerant, open_closed_streams, printable
from handtake.errors import HandtakeError
from handtake.parallel.garbage import GC_THRESHOLD
from handtake.support.runtime import loading

DONE, BAD_INPUT, STOPPED = 0, 2, 130
_MODULES = demo, track, record, calibrate, mend, export, fit, gestures, stream, synth, info, models
COMMANDS = {module.__name__.rpartition(".")[2]: module for module in _MODULES}


def main(arguments: Sequence[str] | None = None, own_process: bool = False) -> int:
    given, usual = parser().parse_args(arguments), gc.get_threshold()
    gc.set_threshold(GC_THRESHOLD)
    try:
        _run(given, own_process)
    except HandtakeError as error:
        Tolerant(sys.stderr).write(f"handtake: {printable(str(error))}\n")
        return BAD_INPUT
    except KeyboardInterrupt:
        Tolerant(sys.stderr).write("handtake: stopped.\n")
        return STOPPED
    finally:
        gc.set_threshold(*usual)
    return DONE


def program() -> int:
    """`main`, as a process of its own. What it leaves is not searched for garbage on the way out."""
    open_closed_streams()
    status = main(own_process=True)
    gc.freeze()
    return status


def _run(given: argparse.Namespace, own_process: bool) -> None:
    name = given.command
    with loading():
        from handtake.cli.guard import check_inputs_spared, outputs_of
        from handtake.cli.terminal import Terminal
    with Terminal() as terminal, ExitStack() as stack:
        if name == "info" and own_process:
            from handtake.cli.watchdog import watched

            stack.enter_context(watched(given.path, BAD_INPUT))
        check_inputs_spared(given)
        with loading():
            COMMANDS[name].run(given, terminal)
        if terminal.output.failure and not outputs_of(given):
            raise HandtakeError(f"The standard output cannot be written: {terminal.output.failure}. Make room for it.")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="handtake", description="Markerless hand capture for Blender and Unity.")
    top.add_argument("--version", action="version", version=f"handtake {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    for name, module in COMMANDS.items():
        description = f"{module.SUMMARY[0].upper()}{module.SUMMARY[1:]}."
        module.add_flags(commands.add_parser(name, help=module.SUMMARY, description=description, allow_abbrev=False))
    return top
