"""Points of the body whose places were guessed."""

import numpy as np

from handtake.arrays import Array
from handtake.detect.guess import Guess
from handtake.geometry.rotation import cross, unit
from handtake.model.body import Body
from handtake.model.hand import arm_nodes
from handtake.solver.pulls import Pulls, PullTerm
from handtake.solver.system import Scene

_LEAST_SPREAD = 0.002  # metres: the network is surer of itself on renders than it should be on real footage


class Landmarks(PullTerm):
    """E = weight * sum of rho(|(point - target) / spread|^2) / 2. `softness` is in spreads.

    Each landmark has one spread, in metres, across the line of sight, and another along it.
    """

    def __init__(self, points: Array, targets: Array, spreads: Array, weight: float, softness: float) -> None:
        along = unit(targets)
        across = unit(cross(along, np.array([0.0, 1.0, 0.0])))
        directions = np.stack([across, cross(along, across), along], axis=1) / spreads[:, [0, 0, 1], None]
        self.pulls = Pulls(points, targets, np.ascontiguousarray(directions), np.full(len(points), weight), softness)

    @classmethod
    def guessed(cls, body: Body, guess: Guess, weight: float, softness: float = np.inf) -> "Landmarks":
        points = np.append(np.arange(len(body.joints)), arm_nodes(body)[-1])
        return cls(points, guess.nodes, np.hypot(guess.spreads, _LEAST_SPREAD), weight, softness)

    def match(self, scene: Scene) -> None:
        """The correspondences were given."""
