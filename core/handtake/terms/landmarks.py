"""Points of the body whose places are known, or guessed."""

from handtake.arrays import Array
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene


class Landmarks(PullTerm):
    """E = sum of rho(|point - target|^2) / (2 sigma^2), with one sigma, in metres, for each landmark."""

    def __init__(self, points: Array, targets: Array, sigmas: Array, softness: float = float("inf")) -> None:
        self.pulls = Pulls(points, targets, EVERY_WAY, sigmas**-2, softness)

    def match(self, scene: Scene) -> None:
        """The correspondences were given."""
