"""Flags that several commands have."""

import argparse
from pathlib import Path


def add_output_flag(command: argparse._ActionsContainer) -> None:
    kinds = "a file to write: .take, .csv, .blend, .fbx, .glb, .bvh, .dh, or .mp4 to check the result; give -o for each"
    command.add_argument("-o", "--output", metavar="OUT", type=Path, action="append", required=True, help=kinds)


def add_bone_flag(command: argparse._ActionsContainer) -> None:
    example = "such as index_proximal.R=Bone.004"
    command.add_argument("--bone", metavar="PLACE=NAME", type=_bone, action="append", default=[], help=example)


def add_facing_flag(command: argparse._ActionsContainer) -> None:
    meaning = "0 if the performer faced the sensor, 180 if it looked over their shoulder (default: judged by the hands)"
    command.add_argument("--facing", metavar="DEGREES", type=float, help=meaning)


def add_worker_flags(command: argparse._ActionsContainer) -> None:
    command.add_argument("--workers", metavar="N", type=int, help="processes to use (default: one for each core)")
    command.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster instead, such as tcp://head:8786")


def frames_flag(text: str) -> slice:
    ends = text.split(":")
    if len(ends) != 2 or not all(end.isdecimal() for end in ends if end):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range. Write one such as 30:120, 30: or :120.")
    return slice(*(int(end) if end else None for end in ends))


def _bone(text: str) -> tuple[str, str]:
    place, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} names no bone. Write one such as index_proximal.R=Bone.004")
    return place, name
