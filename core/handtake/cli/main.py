"""The `handtake` command. It imports nothing heavy until the arguments are good."""

import argparse
import gc
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path

from handtake import __version__
from handtake.cli import calibrate, fit, gestures, record, stream, synth
from handtake.cli.flags import add_bone_flag, add_facing_flag, add_worker_flags, frames_flag
from handtake.cli.footage_flags import add_footage_flags
from handtake.cli.streams import Tolerant, open_closed_streams, printable
from handtake.errors import HandtakeError
from handtake.garbage import GARBAGE
from handtake.runtime import loading

DONE, BAD_INPUT, STOPPED = 0, 2, 130
_OUTPUT = "a file to write: .take, .csv, .blend, .fbx, .glb, .bvh, or .mp4 to check the result; give -o for each"


def main(arguments: Sequence[str] | None = None, own_process: bool = False) -> int:
    given, usual = parser().parse_args(arguments), gc.get_threshold()
    gc.set_threshold(GARBAGE)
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

        run = given.run if "run" in given else getattr(import_module(f"handtake.cli.commands.{name}"), name)
    with Terminal() as terminal, ExitStack() as stack:
        if name == "info" and own_process:
            from handtake.cli.watchdog import watched

            stack.enter_context(watched(given.path, BAD_INPUT))
        check_inputs_spared(given)
        run(given, terminal)
        if terminal.output.failure and not outputs_of(given):
            raise HandtakeError(f"The standard output cannot be written: {terminal.output.failure}. Make room for it.")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="handtake", description="Markerless hand capture for Blender and Unity.")
    top.add_argument("--version", action="version", version=f"handtake {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, outputs: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        if outputs:
            sub.add_argument("-o", "--output", metavar="OUT", type=Path, action="append", required=True, help=_OUTPUT)
        return sub

    demo = command("demo", "render a short synthetic performance, and track it")
    demo.add_argument(
        "-o", "--output", metavar="FOLDER", type=Path, default=Path("handtake-demo"), help="default: handtake-demo"
    )

    track = command("track", "track the hands in a clip, and what they hold", outputs=True)
    track.add_argument(
        "clip", metavar="CLIP", type=Path, help="a recording, a video, or a folder of pictures or cameras"
    )
    track.add_argument(
        "--hands", choices=("auto", "left", "right", "both"), default="auto", help="which to keep (default: any found)"
    )
    methods = "auto (the default); for depth, mesh, mixture or skeleton; for colour, anisotropic, isotropic or contour"
    track.add_argument("--method", metavar="NAME", default="auto", help=methods)
    track.add_argument("--live", action="store_true", help="use only past frames: faster, and less exact")
    track.add_argument("--frames", metavar="A:B", type=frames_flag, help="from frame A up to, but not including, B")
    track.add_argument(
        "--rig", metavar="FILE", type=Path, help="a skinned hand to track with: .blend, .fbx, glTF or .vrm"
    )
    add_bone_flag(track)
    track.add_argument("--gestures", metavar="FILE", type=Path, help="gestures that you have taught, to mark too")
    _add_props(track)
    add_footage_flags(track)
    add_worker_flags(
        track.add_argument_group("a folder of clips", "Give -o a folder, or a file with {clip} in its path.")
    )

    record.add_flags(command("record", "record a RealSense with the hands tracked live, or webcams"))
    calibrate.add_flags(command("calibrate", "make a board to print, or find cameras' lenses and places from it"))

    mend = command("mend", "track a range again, outward from frames that are right", outputs=True)
    mend.add_argument("take", metavar="TAKE", type=Path)
    mend.add_argument("--pin", metavar="FRAME", type=int, action="append", required=True, help="a frame that is right")
    mend.add_argument("--frames", metavar="A:B", type=frames_flag, help="default: a second on either side of the pins")
    mend.add_argument("--hand", choices=("left", "right"), help="which, if the take has both")
    mend.add_argument("--footage", metavar="CLIP", type=Path, help="if the clip has moved")

    export = command("export", "clean a take up, and write it in other formats", outputs=True)
    export.add_argument("take", metavar="TAKE", type=Path)
    export.add_argument("--fps", metavar="N", type=float, help="resample to this rate, at the same speed")
    export.add_argument("--footage", metavar="CLIP", type=Path, help="for an .mp4 or --level, if the clip has moved")
    _add_cleanup(export)
    _add_character(export)

    fit.add_flags(command("fit", "make a rigged model of your own hand, from footage, a tape measure or a scan"))
    gestures.add_flags(command("gestures", "list a take's gestures, or teach one of your own"))
    stream.add_flags(command("stream", "send a take, or a camera's hands, to Unity or another VMC receiver"))
    synth.add_flags(command("synth", "render labelled training data"))

    info = command("info", "describe a clip, a calibration or a take")
    info.add_argument("path", metavar="CLIP_OR_TAKE", type=Path)
    add_footage_flags(info)

    models = command("models", "install MediaPipe's hand models, which help wherever there is colour")
    models.add_argument(
        "action", nargs="?", choices=("install", "remove"), help="default: say whether they are, and ask"
    )
    source = "a hand_landmarker.task or a mediapipe wheel (default: fetch the wheel with pip)"
    models.add_argument("file", metavar="FILE", nargs="?", type=Path, help=source)
    return top


def _add_props(track: argparse.ArgumentParser) -> None:
    add = partial(track.add_argument, action="append", default=[])
    shapes = "sphere:RADIUS, box:X,Y,Z or cylinder:RADIUS,LENGTH in metres, or a mesh file"
    add("--prop", metavar="NAME=SHAPE", type=_prop, help=f"a rigid thing to track too: {shapes}")
    add("--click", metavar="NAME=FRAME:X,Y", type=_click, help="a pixel on a prop, if it is not found without")


def _add_character(export: argparse.ArgumentParser) -> None:
    group = export.add_argument_group("characters, and Unity")
    add = group.add_argument
    add("--character", metavar="FILE", type=Path, help="put the motion on this: a .blend, .fbx, glTF or .vrm")
    follows = "what moves besides the fingers (default: the arm, unless the character is animated)"
    add("--follow", choices=("auto", "fingers", "wrist", "arm"), default="auto", help=follows)
    add("--no-touch", action="store_true", help="do not bend its fingers to touch where the performer's do")
    add("--map", metavar="FILE", type=Path, help="a saved bone map")
    add("--save-map", metavar="FILE", type=Path, help="write the bone map that was used, as .json")
    add_bone_flag(group)
    add_facing_flag(group)
    add("--bare", action="store_true", help="give an .fbx only the hands, with no stand-in body")


def _add_cleanup(export: argparse.ArgumentParser) -> None:
    add = export.add_argument_group("clean-up").add_argument
    add("--smooth", metavar="S", type=float, default=0.0, help="more smoothing, from 0 to 1")
    add("--reduce", metavar="MM", type=float, default=0.0, help="drop keys, while no joint moves further than this")
    add("--motion", choices=("moving", "in-place", "fingers"), default="moving", help="what the wrist does")
    add(
        "--level",
        metavar="HOW",
        type=_level,
        default=(0.0, 0.0),
        help="table, wall, or the sensor's TILT[,ROLL] in degrees",
    )
    add("--frames", metavar="A:B", type=frames_flag, help="keep from frame A up to, but not including, B")
    add("--mirror", action="store_true", help="give the motion to the other hand")
    add("--loop", metavar="SECONDS", type=float, default=0.0, help="fade the end into the start over this long")
    add("--start", metavar="AT", help="the frame or timecode (HH:MM:SS:FF) at which the take starts in Blender")


def _prop(text: str) -> tuple[str, str]:
    name, equals, shape = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not a name and a shape. Write one such as ball=sphere:0.03")
    return name.strip(), shape.strip()


def _click(text: str) -> tuple[str, tuple[int, float, float]]:
    name, _, place = text.partition("=")
    try:
        frame, pixel = place.split(":")
        x, y = map(float, pixel.split(","))
        return name.strip(), (int(frame), x, y)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a click. Write one such as ball=0:320,240") from None


def _level(text: str) -> str | tuple[float, float]:
    if text in ("table", "wall"):
        return text
    tilt, _, roll = text.partition(",")
    try:
        return float(tilt), float(roll or 0)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not table, wall, or degrees such as 30 or 30,-2.") from None
