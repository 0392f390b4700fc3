import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from handtake.rigging.channel import Channel
from handtake.rigging.reduction import Keyed


def keyed(times, values):
    return Keyed(
        [Channel("", "location", times, values[:, :3]), Channel("", "scale", times, values[:, 3:])], [1, 2], True
    )


@pytest.mark.parametrize("straight", [False, True])
@pytest.mark.parametrize("count", [1, 2, 3, 7, 400])
def test_no_row_is_missed_by_more_than_it_may_be(rng, straight, count):
    times = np.cumsum(rng.uniform(0.03, 0.04, count))
    bone = keyed(times, gaussian_filter1d(rng.normal(size=(count, 6)), 8, axis=0) + rng.normal(0, 1e-3, (count, 6)))
    allowed = rng.uniform(0.01, 0.02, count)
    first, second = thinned = bone.thinned(allowed, straight)
    assert (bone.errors(thinned) <= allowed + 1e-9).all() and np.array_equal(first.times, second.times)
    assert np.allclose(first.values[[0, -1]], bone.channels[0].values[[0, -1]], atol=1e-7)
    assert count < 400 or len(first.times) < (0.4 if straight else 0.14) * count


def test_a_pose_that_is_held_through_a_gap_does_not_swing(rng):
    times, values = np.r_[:30, 90:120] / 30, np.sin(np.r_[:30, 29, 60:89] / 9)[:, None] * np.ones(6)
    first, _ = keyed(times, values).thinned(np.full(60, 0.01))
    assert np.abs(first.at(np.arange(29, 91) / 30) - values[29, 0]).max() < 0.011
