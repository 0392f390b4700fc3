"""Whether hands are found, and not invented, on ordinary videos and RGB-D recordings with coarse labels.

python benchmarks/videos.py [--live] [--keep FOLDER] [--peer PYTHON] [CLIP ...]
"""

import argparse
import csv
import subprocess
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import handtake
from reference import FOOTAGE, LABELS, SHARED, coarse_figures, header, row, scorer, tally

RECORDINGS = ("roll", "laptop", "pour", "bottle", "stir")
FIGURES = ("found", "clear", "hard", "wrong", "unflagged", "trusted", "digits")
_MARGIN = 20  # frames that are tracked before the first label and after the last


def videos() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHARED.glob("videos/*")) if (LABELS / f"{path.stem}.csv").exists()}


def labelled_range(clip: str) -> slice:
    with (LABELS / f"{clip}.csv").open(newline="") as file:
        frames = [int(label["frame"]) for label in csv.DictReader(file)]
    return slice(max(min(frames) - _MARGIN, 0), max(frames) + _MARGIN + 1)


def tracked(clip: str, live: bool = False) -> handtake.Take:
    return handtake.track(videos().get(clip, FOOTAGE / clip), frames=labelled_range(clip), live=live)


def peer_tally(python: str, clip: str) -> Counter[str]:
    frames = labelled_range(clip)
    with tempfile.TemporaryDirectory() as folder:
        result = str(Path(folder, "result.csv"))
        command = [python, str(SHARED / "tools" / "peer-video"), "hands", str(videos()[clip]), result]
        subprocess.run([*command, f"{frames.start}:{frames.stop}"], capture_output=True, check=True)
        return scorer("score-hands").tally(result, LABELS / f"{clip}.csv")


def print_row(name: str, counts: Counter[str], *more: object) -> None:
    figures = coarse_figures(counts)
    row(name, figures["hands"], *(figures.get(figure, "") for figure in FIGURES), *more)


def main(given: argparse.Namespace) -> None:
    warnings.simplefilter("ignore")
    header("Clip", "Hands", *(f"`{name}`" for name in FIGURES), "Frames a second", "MediaPipe's `found`")
    for kind, clips in (("The videos", videos()), ("The recordings", RECORDINGS)):
        total = Counter[str]()
        for clip in (clip for clip in clips if clip in (given.clips or clips)):
            began = time.perf_counter()
            take = tracked(clip, given.live)
            rate = round(len(take.frames) / (time.perf_counter() - began))
            if given.keep:
                take.save(given.keep / f"{clip}.take")
            counts = tally(take, clip)
            total += counts
            peer = coarse_figures(peer_tally(given.peer, clip))["found"] if given.peer and clip in videos() else ""
            print_row(f"`{clip}`", counts, rate, peer)
        if total:
            print_row(kind, total, "", "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*")
    parser.add_argument("--live", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder for the takes")
    parser.add_argument("--peer", help="a Python that has MediaPipe")
    main(parser.parse_args())
