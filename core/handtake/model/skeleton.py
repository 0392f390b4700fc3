"""A kinematic tree whose joints are revolute twists (Murray, Li and Sastry's product of exponentials)."""

from dataclasses import dataclass, replace

import numpy as np

from handtake.numeric.arrays import Array
from handtake.support.lazy import lazy

MIRROR = np.array([-1.0, 1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Bones in their rest pose, and the hinges that turn them.

    A parent comes before its children, and bone 0 is the root, with its head at the origin. A hinge turns its
    bone about the bone's head by `gain * angle`, so one angle can drive several hinges. Hinges are sorted by
    bone, outermost first.
    """

    bones: tuple[str, ...]
    parents: Array  # (B,), -1 for the root
    heads: Array  # (B, 3)
    tails: Array  # (B, 3)
    axes: Array  # (B, 3, 3) columns: x across, y along the bone, z out of the back of the hand
    angles: tuple[str, ...]
    limits: Array  # (A, 2) radians
    hinge_bones: Array  # (H,)
    hinge_axes: Array  # (H, 3)
    hinge_angles: Array  # (H,)
    hinge_gains: Array  # (H,)

    @lazy
    def lineage(self) -> Array:
        """(B, B): whether bone [b] is, or hangs from, bone [a], at [b, a]."""
        lineage = np.eye(len(self.bones), dtype=bool)
        for bone, parent in enumerate(self.parents[1:], start=1):
            lineage[bone] |= lineage[parent]
        return lineage

    @lazy
    def rest_from_bone(self) -> Array:
        """(B, 4, 4)."""
        matrices = np.tile(np.eye(4), (len(self.bones), 1, 1))
        matrices[:, :3, :3], matrices[:, :3, 3] = self.axes, self.heads
        return matrices

    @lazy
    def chains(self) -> Array:
        """(B, H + 1): the hinges that move each bone, from the root outward, then -1."""
        chains = np.full((len(self.bones), len(self.hinge_bones) + 1), -1, np.int32)
        for chain, moved_by in zip(chains, self.lineage[:, self.hinge_bones], strict=True):
            chain[: moved_by.sum()] = np.flatnonzero(moved_by)
        return chains

    def twists(self, bone: str) -> Array:
        """(N, 6) rows (moment, direction) of the hinges from the root to `bone`."""
        chain = self.chains[self.bones.index(bone)]
        hinges = chain[chain >= 0]
        directions = self.hinge_axes[hinges]
        return np.hstack([np.cross(self.heads[self.hinge_bones[hinges]], directions), directions])

    def mirrored(self) -> "Skeleton":
        """The other hand's skeleton, in which the same angles make the mirror image of the same pose."""
        return replace(
            self,
            heads=self.heads * MIRROR,
            tails=self.tails * MIRROR,
            axes=self.axes * MIRROR[:, None] * MIRROR,
            hinge_axes=self.hinge_axes * -MIRROR,
        )
