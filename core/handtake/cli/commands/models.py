"""`handtake models`."""

from argparse import Namespace

from handtake.cli.terminal import Terminal
from handtake.detect import landmarker


def models(given: Namespace, terminal: Terminal) -> None:
    if given.action == "remove":
        terminal.result(f"Removed the models from {folder}." if (folder := landmarker.remove()) else "None to remove.")
    elif given.action is None and (folder := landmarker.installed()):
        terminal.result(f"MediaPipe's hand models are installed, in {folder}.")
    elif given.action or terminal.agrees(f"{landmarker.ABOUT} Fetch them now?"):
        terminal.result(f"Installed MediaPipe's hand models in {landmarker.install_models(given.file, terminal)}.")
    else:
        terminal.result(f"{landmarker.ABOUT} To fetch them, run: handtake models install")
