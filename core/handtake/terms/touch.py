"""A fingertip's Gaussian keeps its distance from the prop's that it touched: Sridhar 2016, equation 7.8."""

from functools import cache

import numpy as np

from handtake.geometry.nearest import nearest
from handtake.model.anatomy import TIPS
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.pulls import rates
from handtake.solver.system import Scene, System

Pairs = frozenset[tuple[int, int]]
"""Of a fingertip's ball and a prop's, each by its number among its body's points."""

_RELEASE = 0.012  # metres beyond touching


class Touch:
    """E = sum of ((|mu_k - mu_l|^2 - t^2) / area)^2 / 2, with t the sum of the two sigmas. The prop is `other`."""

    body, other = 0, 1

    def __init__(self, pairs: Pairs, area: float) -> None:
        self.tips, self.spots = np.array(sorted(pairs), np.int64).reshape(-1, 2).T.copy()
        self.area = area

    def match(self, scene: Scene) -> None:
        self._reach = _reach(scene[self.body], scene[self.other], self.tips, self.spots)

    def add(self, scene: Scene, system: System) -> None:
        hand, prop = scene[self.body], scene[self.other]
        offsets = hand.markers[self.tips] - prop.markers[self.spots]

        def rows() -> dict[int, Array]:
            pulled = rates(hand, self.tips, 2 * offsets, system)
            return {self.body: pulled, self.other: rates(prop, self.spots, -2 * offsets, system)}

        system.add_residuals((offsets**2).sum(1) - self._reach**2, self.area**-2, np.inf, rows)


def touching(hand: Pose, prop: Pose, before: Pairs) -> Pairs:
    """A pair starts nearer than the sum of its sigmas, and lasts until it is well beyond that, so as not to flicker."""
    tips, spots = _tip_balls(hand.body)[:, None], np.arange(prop.body.balls.start, prop.body.balls.stop)
    gaps = np.linalg.norm(hand.markers[tips] - prop.markers[spots], axis=-1) - _reach(hand, prop, tips, spots)
    near = {(int(tips[k, 0]), int(spots[j])): gaps[k, j] for k, j in np.argwhere(gaps < _RELEASE)}
    return frozenset(pair for pair, gap in near.items() if gap < 0 or pair in before)


def _reach(hand: Pose, prop: Pose, tips: Array, spots: Array) -> Array:
    own = hand.body.ball_radii[tips - hand.body.balls.start] * hand.size
    return own + prop.body.ball_radii[spots - prop.body.balls.start]


@cache
def _tip_balls(body: Body) -> Array:
    return body.balls.start + nearest(body.points[TIPS], body.points[body.balls])
