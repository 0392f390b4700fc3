"""When a part of a hand touches a prop or the other hand, or pinches."""

from dataclasses import dataclass

from handtake.model.anatomy import DIGITS

PARTS = ("palm", *DIGITS)


@dataclass(frozen=True)
class Contact:
    hand: str  # "left" or "right"
    part: str  # one of PARTS
    other: str  # a prop's name or the other hand's. In a pinch it is `hand` again, for the thumb and for the finger
    start: float  # the clip's seconds at the first frame that touches
    end: float  # and at the last
