"""A scan in a file, which Blender reads and writes for us, so that it keeps its textures."""

import os
from pathlib import Path

from handtake.fitting.hand import check_hand_file, check_side
from handtake.rigging.files import check_file
from handtake.support.arguments import public
from handtake.support.files import check_spared, replacing
from handtake.support.progress import Progress, silent
from handtake.take.outputs import blender

SCAN_SUFFIXES = (".obj", ".ply", ".stl", ".glb", ".gltf", ".fbx", ".blend")


@public
def rig_scan(
    scan: str | os.PathLike[str], path: str | os.PathLike[str], *, hand: str | None = None, progress: Progress = silent
) -> str:
    """Write a mesh of a hand with an armature and weights, as .blend, .fbx or .glb. Returns its side.

    A file that was rigged so before keeps its joints, wherever they have been moved to, and gets new weights.
    """
    scan, path = Path(scan), Path(path)
    check_side(hand)
    check_file(scan, "scan", SCAN_SUFFIXES)
    check_spared(path, [scan])
    check_hand_file(path)
    with replacing(path) as draft:
        return str(blender(path).write_scan(scan, hand, draft, progress))
