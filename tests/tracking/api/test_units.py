import pytest

from handtake.tracking.api.units import unit_for


@pytest.mark.parametrize("size", [0.75, 1.0, 1.3])
@pytest.mark.parametrize("unit", [0.001, 0.01, 0.0254, 1.0])
def test_a_usual_unit_is_told_by_the_size_of_the_hand(unit, size):
    assert all(unit_for(size * assumed / unit, assumed)[0] == unit for assumed in (0.001, 1.0))


def test_another_unit_makes_the_hand_an_average_one():
    unit, said = unit_for(0.001 / 0.15, 0.001)
    assert unit == pytest.approx(0.15) and "150 mm" in said
