"""The core's messages name commands and flags. This adds where the sidebar has them."""

import re

_PLACES = {
    "Footage > Options": "--(lens|calibration|calibration-unit|camera|depth-unit|fps|mirrored|no-color|no-depth|sync)",
    "Hands": "--hands",
    "Track > Options": "--method",
    "Track > Choose Models": "handtake models",
    "Footage > Cameras": "handtake calibrate|--(board|square|marker)",
}


def signposted(message: str, task: str) -> str:
    places = [place for place, words in _PLACES.items() if re.search(rf"(?<!\S)({words})(?![\w-])", message)]
    places = ["Footage > Cameras"] if places and task == "calibrate" else places  # it has a Sync of its own
    if not places or re.search(r"\bthe panel\b", message):
        return message
    return f"{message.removesuffix('.')}. In Blender, see {' and '.join(places)}."
