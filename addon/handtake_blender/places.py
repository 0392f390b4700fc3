"""Paths: the user's, and where the add-on keeps what it can make again, such as compiled kernels and previews."""

import os
from pathlib import Path

import bpy


def absolute(path: str) -> str:
    return path and os.path.abspath(bpy.path.abspath(path))  # noqa: PTH100, as a link must stay a link


def user_path(name: str) -> Path:
    return _root() / name


def user_folder(name: str) -> Path:
    folder = user_path(name)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _root() -> Path:
    package = str(__package__).split(".")
    if package[0] == "bl_ext":
        return Path(bpy.utils.extension_path_user(".".join(package[:3])))
    return Path(bpy.utils.user_resource("DATAFILES", path="handtake"))
