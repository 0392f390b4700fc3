from types import SimpleNamespace

import pytest

from handtake.tracking.follower import Follower
from handtake.tracking.view import Fit
from helpers import hand


def fit(x=0.0, side_odds=0.0, clarity=10.0):
    guess = SimpleNamespace(side_odds=side_odds, clarity=clarity)
    return Fit("right", hand(place=(x, 0.09, 0.45)), 0.2, 0.2, 0.5, guess)


def test_an_expected_side_outweighs_faint_doubts_in_hindsight_too():
    follower = Follower(fit(), 0.0, lead=2.5)
    for frame in range(30):
        follower.advance(fit(side_odds=-0.1), None, frame / 30)
    assert follower.confirmed and follower.side == "right"


@pytest.mark.parametrize(("speed", "clarity", "likely"), [(0.005, -4, True), (0, -4, False), (0.005, -12, False)])
def test_a_faint_hand_must_last_and_move(speed, clarity, likely):
    follower = Follower(fit(), 0.0, lead=0.0)
    for frame in range(20):
        follower.advance(fit(frame * speed, clarity=clarity), None, frame / 30)
    assert not follower.confirmed and follower.likely == likely
