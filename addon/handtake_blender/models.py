"""Where MediaPipe's hand models are. The panel must know, and cannot load the core to ask it."""

import os
import sys
from pathlib import Path

from .places import user_path

_FILES = ("palm_detection_full.tflite", "hand_landmark_full.tflite")
_BUNDLED = Path(__file__).parents[1] / "handtake" / "detect" / "models"


def own_folder() -> Path:
    """For those that the user names in the panel."""
    return user_path("models")


def found() -> Path | None:
    """The panel's own, and then wherever the core would look."""
    named = os.environ.get("HANDTAKE_MODELS")
    places = [own_folder(), *([Path(named)] if named else [_of_the_command_line(), _BUNDLED])]
    return next((place for place in places if all(os.path.isfile(place / name) for name in _FILES)), None)  # noqa: PTH113


def _of_the_command_line() -> Path:
    if sys.platform == "darwin":
        return Path("~/Library/Application Support/handtake/models").expanduser()
    variable, usual = ("LOCALAPPDATA", "~/AppData/Local") if os.name == "nt" else ("XDG_DATA_HOME", "~/.local/share")
    return Path(os.environ.get(variable) or Path(usual).expanduser(), "handtake", "models")
