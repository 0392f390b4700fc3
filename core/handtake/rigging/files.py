"""Rigs in files, which Blender reads for us."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from handtake.errors import HandtakeError
from handtake.rigging.binding import Binding, bind
from handtake.rigging.recognise import recognise
from handtake.rigging.rig import Rig
from handtake.take.outputs import blender

SUFFIXES = (".blend", ".fbx", ".glb", ".gltf", ".vrm")
MAX_BYTES = 2 << 30


def check_file(path: Path, kind: str, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise HandtakeError(f"{path} is not a {kind} that can be read. Give a file that ends in {', '.join(suffixes)}.")
    if not path.is_file():
        raise HandtakeError(f"{path} does not exist, or is not a file. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise HandtakeError(f"{path} is over {MAX_BYTES >> 30} GB, the limit. Save the hand in a file of its own.")


def bind_file(path: Path, chosen: Mapping[str, str]) -> dict[str, Binding]:
    bindings: dict[str, Binding] = {}
    for rig in rigs_in(path, chosen):
        bindings = bind(rig, chosen) | bindings
    return bindings


def rigs_in(path: Path, chosen: Mapping[str, str]) -> list[Rig]:
    """A file may have an armature for each hand, and others that are no hand at all."""
    check_file(path, "rig", SUFFIXES)
    rigs: list[Rig] = blender(path).read_rigs(path)
    if not rigs:
        raise HandtakeError(f"{path} holds no armature. Give a file with a rigged, skinned hand.")
    named = [rig for rig in rigs if set(chosen.values()) & set(rig.bones)]
    return named or [rig for rig in rigs if recognise(rig, {})] or rigs[:1]
