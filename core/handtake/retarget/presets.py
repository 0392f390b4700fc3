"""A bone map as a file: JSON with a `version`, and the `bones` by their places."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from handtake.errors import HandtakeError
from handtake.support.files import parsing, read_text, replacing

FORMAT, VERSION = "handtake bone map", 1


def write_map(bones: Mapping[str, str], path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".json":
        raise HandtakeError(f"{path} does not name a bone map. End it with .json.")
    with replacing(Path(path)) as draft:
        text = json.dumps({"format": FORMAT, "version": VERSION, "bones": dict(bones)}, indent=1, ensure_ascii=False)
        draft.write_text(text + "\n", "utf-8")


def read_map(path: str | os.PathLike[str]) -> dict[str, str]:
    with parsing(path, "a bone map", "Save one with --save-map, or from the panel."):
        stored = json.loads(read_text(Path(path)))
        if stored["format"] != FORMAT:
            raise ValueError("it holds something else")
        if stored["version"] > VERSION:
            raise HandtakeError(f"{path} is a bone map of version {stored['version']}, from a newer handtake. Upgrade.")
        if odd := [place for place, name in stored["bones"].items() if not isinstance(name, str)]:
            raise HandtakeError(f'{path} gives {odd[0]} no name. Write a bone in quotes, or "" to leave the place out.')
        return dict(stored["bones"])
