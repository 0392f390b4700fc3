"""Which cameras filmed the board."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from handtake.errors import HandtakeError
from handtake.footage import pictures
from handtake.footage.folder import COLOR_NAMES, DEPTH_NAMES
from handtake.footage.layout import RECORDINGS, board_folder
from handtake.footage.listing import entries_of
from handtake.footage.matching import MOST_CAMERAS
from handtake.footage.opening import open_source
from handtake.footage.source import Source
from handtake.support.progress import Progress

_INNER = "calibration_images"  # where SLEAP keeps the board's footage, in each camera's folder


def recordings_in(paths: Sequence[Path], progress: Progress) -> tuple[dict[str, Source], list[Path]]:
    """Each camera's footage by its name, and the folders in which a board's description may lie."""
    if not paths:
        raise HandtakeError("There is no footage to calibrate from. Give a folder with a video for each camera.")
    folders = [path for path in paths if os.path.isdir(path)]  # noqa: PTH112
    own = _cameras_in(board_folder(paths[0])) or paths if len(paths) == 1 and folders else paths
    if len(own) > MOST_CAMERAS:
        raise HandtakeError(
            f"{own[0].parent} has {len(own)} cameras, over the limit of {MOST_CAMERAS}. Leave some out."
        )
    sources: dict[str, Source] = {}
    for path in own:
        source = open_source(path / _INNER if os.path.isdir(path / _INNER) else path, progress)  # noqa: PTH112
        name = Path(os.path.abspath(path)).name if path.is_dir() else path.stem  # noqa: PTH100
        if source.color is None:
            raise HandtakeError(f"{path} has no colour, and depth does not show a board. Record it with colour.")
        if name.lower() in map(str.lower, sources):
            raise HandtakeError(
                f"{path} has the same name as another camera. Give each its own, as its clips will have."
            )
        sources[name] = source
    return sources, [*folders, *dict.fromkeys(path.absolute().parent for path in own)]


def _cameras_in(folder: Path) -> list[Path]:
    """Its recordings, and its folders that hold footage. None if it is one camera's own folder."""
    entries, own = entries_of(folder), {*COLOR_NAMES, *DEPTH_NAMES}

    def holds_footage(entry: Path) -> bool:
        names = entries_of(entry) if entry.is_dir() and os.access(entry, os.R_OK) else {}
        return any(name in (*own, _INNER) or name.endswith((*pictures.SUFFIXES, *RECORDINGS)) for name in names)

    found = [entry for name, entry in entries.items() if name.endswith(RECORDINGS) or holds_footage(entry)]
    return [] if entries.keys() & own else sorted(found, key=_order)


def _order(path: Path) -> str:
    """As people count: cam2 before cam10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(20), path.name.lower())
