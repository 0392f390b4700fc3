"""From log odds to a chance."""

import math


def chance(odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(odds / 2)
