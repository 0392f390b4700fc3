"""What is kept of each frame's fits. It is small, so that a long clip fits in memory."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from handtake.arrays import Array
from handtake.model.pose import Pose
from handtake.take.motion import Motion
from handtake.tracking.view import Fit


@dataclass(frozen=True, eq=False, slots=True)
class Candidate:
    x: Array
    joints: Array
    cost: float
    confidence: float
    sureness: float
    paired: bool = False
    hidden: bool = False

    @classmethod
    def of(cls, fit: Fit) -> "Candidate":
        return cls(fit.pose.x, fit.pose.joints.copy(), fit.cost, fit.confidence, fit.sureness, fit.paired, fit.hidden)

    def pose(self, model: Pose) -> Pose:
        """In the size and shape of `model`."""
        size = model.body.size
        return Pose(model.body, np.concatenate([self.x[:size], model.x[size:]]), model)


Trail: TypeAlias = list[list[Candidate]]
"""One hand's candidates in each frame, the best first. A frame without the hand has none."""


def motion_of(trail: Trail, model: Pose) -> Motion:
    """The best candidates, with `model`'s shape and size built into the body. A frame's size is a ratio to that."""
    body = model.body
    parameters, confidence = np.full((len(trail), body.size + 1), np.nan), np.full(len(trail), np.nan)
    for row, candidates in enumerate(trail):
        if candidates:
            parameters[row], confidence[row] = candidates[0].x[: body.size + 1], candidates[0].confidence
    parameters[:, body.size] -= model.x[body.size]
    return Motion(body.shaped(model.x[body.shape], model.size), parameters, confidence)
