"""When a hand makes a gesture."""

from dataclasses import dataclass

NONE = "none"  # the name of a pose that is no gesture


@dataclass(frozen=True)
class Gesture:
    hand: str  # "left" or "right"
    name: str  # its extended fingers, such as "TIL"; "fist" or "Vulcan"; or one that was taught
    start: float  # the clip's seconds at its first frame
    end: float  # and at its last
