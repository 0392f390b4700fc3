"""The core's messages name commands and flags. This adds where the sidebar has them."""

import re

_CAPTURE = {"Footage > Capture": "--(camera|mode|calibration)|handtake record"}
_CAMERAS = {"Footage > Cameras": "--(board|square|marker|dictionary|sync)"}
_PLACES = {
    "Footage > Options": "--(lens|calibration(-unit)?|camera|depth-unit|fps|mirrored|no-(color|depth)|sync|recording)",
    "Footage > Cameras": "handtake calibrate",
    "Hands": "--(hands?|person|hand-length)",
    "Hands > Your Own Hand": "--measure",
    "Character": "--follow",
    "Track > Options": "--method",
    "Track > Choose Models": "handtake models",
}
_OF_TASKS = {
    "calibrate": _CAMERAS,
    "cameras": _CAPTURE,
    "record": _CAPTURE,
    "stream": _CAPTURE,
    "synth": {"Training Data": "--(workers|scheduler)"},
}  # the same flag is another field there


def with_ui_hints(message: str, task: str) -> str:
    places = _named(message, _OF_TASKS.get(task, {})) or _named(message, _PLACES)
    if not places or re.search(r"\bthe panel\b", message):
        return message
    return f"{message.removesuffix('.')}. In Blender, see {' and '.join(places)}."


def _named(message: str, places: dict[str, str]) -> list[str]:
    return [place for place, words in places.items() if re.search(rf"(?<!\S)({words})(?![\w-])", message)]
