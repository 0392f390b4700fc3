"""When a hand makes a gesture."""

from dataclasses import dataclass

NONE = "none"  # the name of a pose that is no gesture
_EVERYDAY = {
    "TIMRL": "open",
    "T": "thumbs up",
    "I": "point",
    "IM": "peace",
    "MRL": "pinch",
    "TI": "finger gun",
    "IL": "horns",
    "TL": "call me",
    "TIL": "I love you",
    "IMR": "three",
    "IMRL": "four",
}


@dataclass(frozen=True)
class Gesture:
    hand: str  # "left" or "right"
    name: str  # its extended fingers, such as "TIL"; "fist" or "Vulcan"; or one that was taught
    start: float  # the clip's seconds at its first frame
    end: float  # and at its last

    @property
    def label(self) -> str:
        """The name for people to read, such as "point (I)"."""
        return f"{_EVERYDAY[self.name]} ({self.name})" if self.name in _EVERYDAY else self.name
