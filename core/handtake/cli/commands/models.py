"""`handtake models`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from handtake.cli.terminal import Terminal

SUMMARY = "install MediaPipe's hand models, which help wherever there is colour"


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "action", nargs="?", choices=("install", "remove"), help="default: say whether they are, and ask"
    )
    source = "a hand_landmarker.task or a mediapipe wheel (default: fetch the wheel with pip)"
    command.add_argument("file", metavar="FILE", nargs="?", type=Path, help=source)


def run(given: argparse.Namespace, terminal: "Terminal") -> None:
    from handtake.detect import installing

    if given.action == "remove":
        terminal.result(f"Removed the models from {folder}." if (folder := installing.remove()) else "None to remove.")
    elif given.action is None and (folder := installing.installed()):
        terminal.result(f"MediaPipe's hand models are installed, in {folder}.")
        if not installing.has_body_models(folder):
            terminal.result(installing.LACKS_BODY)
        if not (folder / installing.LIGHT).is_file():
            terminal.result("The light one is not. It tracks RGB-D faster. To fetch it, run: handtake models install")
    elif given.action or terminal.agrees(f"{installing.ABOUT} Fetch them now?"):
        terminal.result(f"Installed MediaPipe's hand models in {installing.install_models(given.file, terminal)}.")
    else:
        terminal.result(f"{installing.ABOUT} To fetch them, run: handtake models install")
