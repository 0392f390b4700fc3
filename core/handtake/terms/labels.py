"""A body's Gaussians are drawn to the picture's that have the same part label: Sridhar 2016, equations 7.4 and 7.5."""

from dataclasses import dataclass

import numpy as np

from handtake.numeric.arrays import Array
from handtake.observe.quadtree import Mixture
from handtake.solver.pulls import EVERY_WAY, Pulls, PullTerm
from handtake.solver.system import Scene

_FURTHEST = 0.3  # metres


@dataclass
class Labels(PullTerm):
    """E = sum over pairs of alpha |mu_i - mu_j|^2 / (2 sigma^2), with alpha = (1 - distance / 0.3 m) * chance.

    Hidden Gaussians take part too. With alpha fixed, each one's sum is a pull to a weighted mean, plus a constant.
    """

    mixture: Mixture
    labels: Array  # (K,) of the body's balls
    sigma: float  # metres

    def match(self, scene: Scene) -> None:
        pose, mixture = scene[self.body], self.mixture
        apart = np.linalg.norm(pose.markers[pose.body.balls, None] - mixture.centres, axis=-1)
        alphas = (self.labels[:, None] == mixture.labels) * np.maximum(1 - apart / _FURTHEST, 0) * mixture.probabilities
        totals = alphas.sum(1)
        drawn = np.flatnonzero(totals)
        means = alphas[drawn] @ mixture.centres / totals[drawn, None]
        self.pulls = Pulls(drawn + pose.body.balls.start, means, EVERY_WAY, totals[drawn] / self.sigma**2)
