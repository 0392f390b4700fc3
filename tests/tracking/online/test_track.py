from types import SimpleNamespace

import pytest

from handtake.tracking.online.track import Track
from handtake.tracking.state import HandFit, HandObservation
from helpers import hand


def fit(x=0.0, handedness_logit=0.0, objectness=10.0):
    estimate = SimpleNamespace(handedness_logit=handedness_logit, objectness=objectness)
    return HandFit(HandObservation("right", [], estimate=estimate), hand(place=(x, 0.09, 0.45)), 0.2, 0.2, 0.5)


def test_an_expected_side_outweighs_faint_doubts_in_hindsight_too():
    track = Track(fit(), 0.0, handedness_logit=2.5)
    for frame in range(30):
        track.update(fit(handedness_logit=-0.1), None, frame / 30)
    assert track.confirmed and track.final_side == "right"


@pytest.mark.parametrize(("first", "later", "confirmed"), [(4, -4, True), (-4, -4, False), (4, -12, False)])
def test_a_faint_hand_must_once_have_been_half_confirmed_and_must_last(first, later, confirmed):
    track = Track(fit(), 0.0, handedness_logit=0.0)
    for frame in range(20):
        track.update(fit(objectness=later if frame else first), None, frame / 30)
    assert track.confirmed == confirmed
