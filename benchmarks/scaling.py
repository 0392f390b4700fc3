"""Time and peak memory of `handtake track`, on a clip, on one ten times as long, and on one of ten minutes.

python benchmarks/scaling.py [CLIP]

The long clip plays the short one forward and backward in turn. Each run is a process of its own, and its time leaves
out starting up and writing.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import handtake
from handtake.footage.listing import series_in
from reference import FOOTAGE, header, row

_TURNS = 5  # one short run may fall wholly in a quick or a slow spell of the machine
_RUN = """
import resource, sys, time, handtake
handtake.track(sys.argv[1], frames=slice(20))
began = time.process_time()
take = handtake.track(sys.argv[1], live=sys.argv[2] == "live")
seconds = time.process_time() - began
take.save(sys.argv[3] + ".take"), take.save(sys.argv[3] + ".csv")
print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def repeated(clip: Path, times: int, folder: Path) -> Path:
    pictures = next(iter(series_in(clip / "depth").values()))
    (folder / "depth").mkdir(parents=True)
    (folder / "intrinsic.json").symlink_to(clip / "intrinsic.json")
    for number, picture in enumerate(p for turn in range(times) for p in pictures[:: -1 if turn % 2 else 1]):
        (folder / "depth" / f"{number}.png").symlink_to(picture)
    return folder


def measured(clip: Path, kind: str) -> list[float]:
    command = [sys.executable, "-c", _RUN, str(clip), kind, str(clip / "result")]
    printed = subprocess.check_output(command, text=True)
    return [float(word) for word in printed.split()]


def main() -> None:
    clip = Path(sys.argv[1]).absolute() if sys.argv[1:] else FOOTAGE / "ego-palm"
    columns = "Ten times as long", "Ratio"
    header("Pass", "Seconds of CPU", *columns, "Peak MB", *columns, "Ten minutes, peak MB")
    with tempfile.TemporaryDirectory() as folder:
        short = handtake.open_clip(clip)
        counts = 1, 10, int(600 * short.fps / len(short)) + 1
        clips = [repeated(clip, times, Path(folder, str(k))) for k, times in enumerate(counts)]
        for kind in ("whole take", "live"):
            turns = [[measured(clip, kind) for clip in clips[:2]] for _ in range(_TURNS)]
            (seconds, memory), (longer, more) = np.median(turns, 0).tolist()
            most = measured(clips[2], kind)[1]
            row(kind, seconds, longer, longer / seconds, round(memory), round(more), more / memory, round(most))


if __name__ == "__main__":
    main()
