"""`handtake demo`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import handtake

if TYPE_CHECKING:
    from handtake.cli.terminal import Terminal

SUMMARY = "render a short synthetic performance, and track it"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "-o", "--output", metavar="FOLDER", type=Path, default=Path("handtake-demo"), help="default: handtake-demo"
    )


def run(given: argparse.Namespace, terminal: "Terminal") -> None:
    from handtake.cli.writing import check_outputs, finish
    from handtake.synth.performance import write_demo
    from handtake.take import outputs

    footage = given.output / "synthetic-clip"
    paths = [given.output / f"demo{suffix}" for suffix in (".take", ".blend", ".mp4")]
    if not outputs.has_blender():
        terminal.note('Blender\'s bpy module is not installed, so there will be no .blend: pip install ".[blender]"')
        del paths[1]
    check_outputs(paths)
    terminal.result("The demo's footage is synthetic: a rendered hand with sensor noise, not a recording.")
    write_demo(footage, terminal)
    clip = handtake.open_clip(footage)
    finish(handtake.track(clip, progress=terminal), argparse.Namespace(output=paths), clip, terminal)
