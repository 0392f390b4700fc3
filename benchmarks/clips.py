"""Accuracy and speed on every depth clip, beside MediaPipe.

    python benchmarks/clips.py [CLIP ...] [--methods auto mesh skeleton] [--peer PYTHON]

PYTHON is an interpreter that has mediapipe==0.10.21. Speeds include decoding, and not starting up.
"""

import argparse
import contextlib
import re
import subprocess
import tempfile
import time
from pathlib import Path

import handtake
from reference import FOOTAGE, SHARED, header, row, score, score_file

FIGURES = ("found", "joints_mm", "fingers", "bad", "outside", "unexplained", "phantom")
Scores = dict[str, dict[str, float]]


def depth_clips() -> list[str]:
    return sorted(path.parent.relative_to(FOOTAGE).as_posix() for path in FOOTAGE.rglob("intrinsic.json"))


def ours(clip: str, method: str, live: bool) -> tuple[Scores, float]:
    footage, began = handtake.open_clip(FOOTAGE / clip), time.perf_counter()
    try:
        take = handtake.track(footage, method=method, live=live)
    except handtake.HandtakeError:
        return {"none": {"found": 0.0}}, len(footage) / (time.perf_counter() - began)
    fps = len(footage) / (time.perf_counter() - began)
    return score(take, clip), fps


def peer(clip: str, python: str) -> tuple[Scores, float]:
    hands = "2" if clip in ("crossing", "bottle", "stir") else "1"
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "peer.csv")
        command = [python, str(SHARED / "tools" / "peer-mediapipe"), str(FOOTAGE / clip), str(result), hands]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return score_file(result, clip), float(re.findall(r"\d+\.?\d*", printed)[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="*")
    parser.add_argument("--methods", nargs="+", default=["auto"])
    parser.add_argument("--peer", metavar="PYTHON")
    given = parser.parse_args()
    if not FOOTAGE.is_dir():
        parser.error(f"{FOOTAGE} does not exist. Set HANDTAKE_SHARED to the folder that holds footage/ and tools/.")
    for method in given.methods:  # compile and load everything before the clock starts
        with contextlib.suppress(handtake.HandtakeError):
            handtake.track(FOOTAGE / "ego-palm", method=method, frames=slice(10))
    header("Clip", "Method", "Hand", *(f"`{name}`" for name in FIGURES), "Frames a second", "Times MediaPipe")
    for clip in given.clips or depth_clips():
        runs = {"MediaPipe": peer(clip, given.peer)} if given.peer else {}
        for method in given.methods:
            runs[method] = ours(clip, method, live=False)
            if method == "auto":
                runs["auto, live"] = ours(clip, method, live=True)
        for name, (scores, fps) in runs.items():
            ratio = fps / runs["MediaPipe"][1] if given.peer else ""
            for hand, figures in scores.items():
                row(clip, name, hand, *(figures.get(figure, "") for figure in FIGURES), round(fps), ratio)


if __name__ == "__main__":
    main()
