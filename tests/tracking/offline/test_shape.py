import numpy as np
import pytest

from handtake.tracking.offline.shape import Measurement, believed_lengths


def believed(**fits):
    lengths = believed_lengths({side: [Measurement(np.log(mm / 1000), sigma)] for side, (mm, sigma) in fits.items()})
    return [round(1000 * length) for length in lengths.values()]


def test_a_length_that_is_plainly_measured_stands_even_a_childs():
    assert believed(right=(120, 0.01)) == [120] and believed(left=(155, 0.01), right=(200, 0.01)) == [155, 200]


def test_a_blurred_fist_takes_the_other_hands_length():
    left, right = believed(left=(180, 0.02), right=(117, 0.13))
    assert left == pytest.approx(180, abs=2) and right == pytest.approx(left, rel=0.04)


def test_a_blurred_hand_stands_only_if_it_is_of_a_likely_length():
    assert believed(right=(170, 0.13)) == [170] and believed(right=(125, 0.13))[0] > 155
