"""What a recording came to."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Recording:
    path: Path | None
    frames: int  # written: of depth, or of the webcam that gave the most
    seconds: float
    dropped: int  # depth frames that the camera counted and that never arrived
    dropped_color: int
    fault: str  # what ended it early, if anything did
    webcams: tuple[tuple[str, int], ...] = ()  # the name of each, and its frames

    def __str__(self) -> str:
        if not self.frames:
            return "Nothing was recorded."
        if self.webcams:
            each = ", ".join(f"{_frames(count)} of {name}" for name, count in self.webcams)
            lost = f"By their times, {_frames(self.dropped_color)} went missing." * bool(self.dropped_color)
            return f"Recorded {each}, {self.seconds:.1f} s, to {self.path}. {lost}".strip()
        lost = (
            f"{self.dropped} depth and {self.dropped_color} colour frames" if self.dropped + self.dropped_color else ""
        )
        frames = _frames(self.frames)
        return f"Recorded {frames}, {self.seconds:.1f} s, to {self.path}. The camera dropped {lost or 'no frame'}."


def _frames(count: int) -> str:
    return f"{count} frame{'s' * (count != 1)}"
