"""The performer's head, shoulders and arms."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.model.anatomy import SIDES
from handtake.model.skeleton import MIRROR
from handtake.numeric.arrays import Array
from handtake.support.lazy import lazy
from handtake.take.motion import Motion

JOINTS = ("head", "left_shoulder", "right_shoulder", "left_elbow", "right_elbow", "left_wrist", "right_wrist")
HEAD = 0
SHOULDERS = [1, 2]
ELBOWS = [3, 4]
WRISTS = [5, 6]
_SWAPPED = [0, 2, 1, 4, 3, 6, 5]


@dataclass(frozen=True, eq=False)
class Arms:
    """Arrays have one row for each of the take's frames. Rows of frames without the performer are NaN."""

    joints: Array  # (F, 7, 3) in metres, in the take's world. The head's is between the ears
    head_rotation: Array  # (F, 3) vectors of world_from_head, whose x is toward the left ear and z out of the face
    confidence: Array  # (F, 7) from 0 to 1. A joint that is out of sight is a guess

    joint_names = JOINTS

    @lazy
    def present(self) -> Array:
        return np.isfinite(self.joints[:, 0, 0])

    def rows(self, which: slice | Array) -> "Arms":
        return Arms(self.joints[which], self.head_rotation[which], self.confidence[which])

    def moved(self, new_from_old: Array) -> "Arms":
        """By a rigid (4, 4) transform, or by one for each row."""
        moves = np.broadcast_to(new_from_old, (len(self.joints), 4, 4))
        joints = self.joints @ moves[:, :3, :3].swapaxes(1, 2) + moves[:, None, :3, 3]
        head = self.head_rotation.copy()
        if self.present.any():
            turns = Rotation.from_matrix(moves[self.present, :3, :3])
            head[self.present] = (turns * Rotation.from_rotvec(head[self.present])).as_rotvec()
        return replace(self, joints=joints, head_rotation=head)

    def shifted(self, old: Mapping[str, Motion], new: Mapping[str, Motion]) -> "Arms":
        """With each wrist moved as its hand has been. The elbows stay."""
        joints = self.joints.copy()
        for wrist, side in zip(WRISTS, SIDES, strict=True):
            if side in new:
                joints[:, wrist] += np.nan_to_num(new[side].joints[:, 0] - old[side].joints[:, 0])
        return replace(self, joints=joints)

    def mirrored(self) -> "Arms":
        return Arms(self.joints[:, _SWAPPED] * MIRROR, self.head_rotation * -MIRROR, self.confidence[:, _SWAPPED])

    def resampled(self, times: Array, wanted: Array) -> "Arms":
        place = np.interp(wanted, times, np.arange(len(times))).round(6)
        return self.rows(np.floor(place).astype(int)).blended(self.rows(np.ceil(place).astype(int)), place % 1)

    def blended(self, other: "Arms", share: Array) -> "Arms":
        """Each row a `share` of the way to the other's."""
        both = self.present & other.present
        head = np.full_like(self.head_rotation, np.nan)
        if both.any():
            start, end = (Rotation.from_rotvec(each.head_rotation[both]) for each in (self, other))
            head[both] = (start * Rotation.from_rotvec((start.inv() * end).as_rotvec() * share[both, None])).as_rotvec()
        joints = self.joints + share[:, None, None] * (other.joints - self.joints)
        return Arms(joints, head, self.confidence + share[:, None] * (other.confidence - self.confidence))
