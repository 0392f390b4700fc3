"""The humanoid table of a VRM, in which its author has said which bone is which."""

import json
import struct
from pathlib import Path

from handtake.model.anatomy import SIDES
from handtake.rigging.own import bone_name
from handtake.rigging.recognise import NEEDED

_HEADER = struct.Struct("<4s8xI4s")  # of a .glb, and of its first chunk
_ARM = {"upper_arm": "UpperArm", "forearm": "LowerArm", "wrist": "Hand"}
_OLD_THUMB = {"thumb_metacarpal": "ThumbProximal", "thumb_proximal": "ThumbIntermediate"}  # of VRM 0


def humanoid_map(path: Path) -> dict[str, str]:
    """Each place and its node's name, for the hands that have fingers in the table. Other files give nothing."""
    try:
        with path.open("rb") as file:
            magic, length, kind = _HEADER.unpack(file.read(_HEADER.size))
            gltf = json.loads(file.read(length)) if (magic, kind) == (b"glTF", b"JSON") else {}
        extensions, names = gltf["extensions"], _ARM
        if "VRMC_vrm" in extensions:
            table = extensions["VRMC_vrm"]["humanoid"]["humanBones"]
        else:
            table, names = {row["bone"]: row for row in extensions["VRM"]["humanoid"]["humanBones"]}, _ARM | _OLD_THUMB
        nodes = {bone: str(gltf["nodes"][row["node"]]["name"]) for bone, row in table.items()}
    except (OSError, struct.error, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}  # the bones are then recognised as in any file
    found: dict[str, str] = {}
    for side in SIDES:
        own = {p: nodes.get(side + names.get(p, p.title().replace("_", "")), "") for p in (*_ARM, *NEEDED)}
        if own["wrist"] and any(node for place, node in own.items() if place not in _ARM):
            found |= {bone_name(place, side): node for place, node in own.items()}
    return found
