"""`handtake models`."""

from argparse import Namespace

from handtake.cli.terminal import Terminal
from handtake.detect import installing


def models(given: Namespace, terminal: Terminal) -> None:
    if given.action == "remove":
        terminal.result(f"Removed the models from {folder}." if (folder := installing.remove()) else "None to remove.")
    elif given.action is None and (folder := installing.installed()):
        terminal.result(f"MediaPipe's hand models are installed, in {folder}.")
        if not (folder / installing.LIGHT).is_file():
            terminal.result("The light one is not. It tracks RGB-D faster. To fetch it, run: handtake models install")
    elif given.action or terminal.agrees(f"{installing.ABOUT} Fetch them now?"):
        terminal.result(f"Installed MediaPipe's hand models in {installing.install_models(given.file, terminal)}.")
    else:
        terminal.result(f"{installing.ABOUT} To fetch them, run: handtake models install")
