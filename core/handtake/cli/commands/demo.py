"""`handtake demo`."""

from argparse import Namespace

from handtake.cli.terminal import Terminal
from handtake.cli.writing import check_outputs, finish
from handtake.footage.opening import open_clip
from handtake.synth.performance import write_demo
from handtake.take import outputs
from handtake.tracking import run


def demo(given: Namespace, terminal: Terminal) -> None:
    footage = given.output / "synthetic-clip"
    paths = [given.output / f"demo{suffix}" for suffix in (".take", ".blend", ".mp4")]
    if not outputs.has_blender():
        terminal.note('Blender\'s bpy module is not installed, so there will be no .blend: pip install ".[blender]"')
        del paths[1]
    check_outputs(paths)
    terminal.result("The demo's footage is synthetic: a rendered hand with sensor noise, not a recording.")
    write_demo(footage, terminal)
    clip = open_clip(footage)
    finish(run.track(clip, progress=terminal), Namespace(output=paths), clip, terminal)
