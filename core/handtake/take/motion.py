"""One body's part of a take."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.arrays import Array
from handtake.geometry.rotation import continuous, quaternions_from_matrices
from handtake.model.body import ROTATION, Body
from handtake.model.pose import Pose

DOUBTFUL = 0.4  # a confidence below this deserves a look
_MERGED = 3  # doubtful stretches with no more frames than this between them are one


@dataclass(frozen=True, eq=False)
class Motion:
    """Arrays have one row for each of the take's frames. Rows of frames without this body are NaN."""

    body: Body  # in the performer's size and shape
    parameters: Array  # (F, P), as `Body` lays them out
    confidence: Array  # (F,) from 0 to 1

    @property
    def joint_names(self) -> tuple[str, ...]:
        return self.body.joints

    @cached_property
    def present(self) -> Array:
        return np.isfinite(self.parameters[:, 0])

    def pose(self, row: int) -> Pose:
        return Pose(self.body, self.parameters[row].copy(), self._rest)

    @cached_property
    def joints(self) -> Array:
        """(F, J, 3) in metres, in the camera's frame."""
        return self._gathered("joints", (len(self.body.joints), 3))

    @cached_property
    def world_from_bone(self) -> Array:
        """(F, B, 4, 4). A bone's y runs along it and its z out of the back of the hand."""
        return self._gathered("world_from_bone", (len(self.body.skeleton.bones), 4, 4))

    @cached_property
    def rotations(self) -> Array:
        """(F, J, 4) quaternions (w, x, y, z) of the bone that starts at each joint. A tip has its last bone's."""
        bones = self.body.bones[: len(self.body.joints), 0]
        rotations = np.full((len(self.present), len(bones), 4), np.nan)
        rotations[self.present] = continuous(
            quaternions_from_matrices(self.world_from_bone[self.present][:, bones, :3, :3])
        )
        return rotations

    def doubtful(self) -> list[tuple[int, int]]:
        """The first and last row of each stretch that has low confidence, or is a gap between sightings."""
        seen = np.flatnonzero(self.present)
        if not len(seen):
            return []
        rows = seen[0] + np.flatnonzero(~(self.confidence[seen[0] : seen[-1] + 1] >= DOUBTFUL))
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > _MERGED + 1) + 1)
        return [(int(run[0]), int(run[-1])) for run in runs if len(run)]

    def resampled(self, times: Array, wanted: Array) -> "Motion":
        """The motion at the times `wanted`. The body is absent between two frames unless it is in both."""
        place = np.interp(wanted, times, np.arange(len(times))).round(6)
        before, after, share = np.floor(place).astype(int), np.ceil(place).astype(int), place % 1
        confidence = self.confidence[before] + share * (self.confidence[after] - self.confidence[before])
        return replace(
            self, parameters=blend(self.parameters[before], self.parameters[after], share), confidence=confidence
        )

    @cached_property
    def _rest(self) -> Pose:
        return Pose(self.body, self.body.rest())

    def _gathered(self, name: str, shape: tuple[int, ...]) -> Array:
        values = np.full((len(self.present), *shape), np.nan)
        for row in np.flatnonzero(self.present):
            values[row] = getattr(self.pose(row), name)
        return values


def blend(first: Array, second: Array, share: Array) -> Array:
    """Rows of parameters, each a `share` of the way from `first` to `second`. Rotations go the short way."""
    mixed = first + share[:, None] * (second - first)
    known = np.isfinite(mixed[:, 0])
    if known.any():
        a, b = Rotation.from_rotvec(first[known, ROTATION]), Rotation.from_rotvec(second[known, ROTATION])
        mixed[known, ROTATION] = (a * Rotation.from_rotvec((a.inv() * b).as_rotvec() * share[known, None])).as_rotvec()
    return mixed
