"""Stand-in hands that move while tracking runs. They are gone when it ends, however it ends."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from .armatures import link, skin_material, smooth_mesh

_TAG = "handtake_ghost"


def show(scene: bpy.types.Scene, hands: dict[str, Any], place: Matrix) -> bool:
    """Each hand is its vertices and quads, and `place` takes them to the world. Returns whether they are the first."""
    ghosts = {thing[_TAG]: thing for thing in scene.objects if _TAG in thing}
    for side, (vertices, quads) in hands.items():
        if side in ghosts:
            ghosts[side].data.vertices.foreach_set("co", vertices.astype(np.float32).ravel())
            ghosts[side].data.update()
        else:
            ghost = link(f"tracking {side}", smooth_mesh("tracking", vertices, quads), scene.collection)
            ghost.data.materials.append(skin_material())
            ghost[_TAG], ghost.matrix_world, ghost.show_in_front, ghost.hide_select = side, place, True, True
    for side, ghost in ghosts.items():
        ghost.hide_viewport = side not in hands
    return not ghosts


def clear() -> None:
    ghosts = [thing for thing in bpy.data.objects if _TAG in thing]
    meshes = [ghost.data for ghost in ghosts]
    bpy.data.batch_remove([*ghosts, *meshes, *(material for mesh in meshes for material in mesh.materials if material)])
