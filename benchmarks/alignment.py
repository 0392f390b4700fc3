"""Alignment by motion, on random cuts of the reference clip `desk`: `python benchmarks/alignment.py`."""

from dataclasses import replace

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.layout import clips_in
from handtake.footage.opening import open_source
from handtake.footage.source import Source
from handtake.footage.sync import aligned
from handtake.numeric.arrays import Array
from reference import FOOTAGE, header, row

FPS, TRIALS = 30, 100


def cut(source: Source, glimpses: Array, start: int, seconds: float, fps: int) -> Source:
    """It takes the nearest frames, as converting a video's rate does."""
    times = np.arange(round(seconds * fps)) / fps
    frames = glimpses[start + np.round(times * FPS).astype(int)]
    return replace(source, color=replace(source.lead, count=len(frames), glimpse=frames.__getitem__), times=times)


def main() -> None:
    sources = [open_source(path) for path in clips_in(FOOTAGE / "desk")]
    a, b = (np.array([s.lead.glimpse(k) for k in range(s.lead.count)]) for s in sources if s.lead.glimpse)
    header("Cuts", "Second camera", "Aligned", "Unsure", "Median error, ms", "Worst, ms")
    rng = np.random.default_rng(0)
    for seconds, fps, backwards in ((8, 30, False), (8, 24, False), (5, 30, False), (8, 30, True)):
        errors = []
        for first, second in rng.integers(0, len(a) - seconds * FPS, (TRIALS, 2)):
            other = cut(sources[1], b[::-1] if backwards else b, second, seconds, fps)
            try:
                found = aligned([cut(sources[0], a, first, seconds, FPS), other], "motion")
            except HandtakeError:
                continue
            errors.append(abs(found.times[1][0] - (second - first) / FPS) * 1000)
        figures = (round(np.median(errors)), round(max(errors))) if errors else ("", "")
        how = "Played backwards" if backwards else f"{fps} a second"
        row(f"{seconds} s", how, len(errors), TRIALS - len(errors), *figures)


if __name__ == "__main__":
    main()
