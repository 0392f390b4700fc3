"""Which camera, and which recording, a file is named after."""

import re
import unicodedata
from pathlib import Path

_CAMERA = re.compile(r"(?:cam(?:era)?|(?<![a-z])port)[-_ ]?([^\W_]+)")


def folded(name: str) -> str:
    """Without letter case, and with accents composed: macOS keeps them apart in a file's name."""
    return unicodedata.normalize("NFC", name.strip().lower())


def stem_of(footage: Path) -> str:
    return folded(footage.absolute().name if footage.is_dir() else footage.stem)


def camera_id(name: str) -> str:
    """What is left of cam01, int_cam01_img, port_1 or 1 is the same, as is that of wave-camA and A."""
    found = _CAMERA.findall(folded(name)) or [folded(name)]
    return str(found[-1].lstrip("0") or "0")


def recording_name(footage: Path) -> str:
    """Its name without its camera's, as Anipose reads it."""
    return _CAMERA.sub("", stem_of(footage)).strip("-_ .")
