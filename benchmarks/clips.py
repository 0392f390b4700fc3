"""Accuracy and speed on every clip, beside MediaPipe.

    python benchmarks/clips.py [CLIP ...] [--methods auto mesh skeleton] [--no-depth] [--peer PYTHON]

To measure without landmarks, set HANDTAKE_MODELS to an empty folder.
PYTHON is an interpreter that has mediapipe==0.10.21. Speeds include decoding, and not starting up.
"""

import argparse
import contextlib
import re
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import handtake
from reference import FOOTAGE, SHARED, header, row, score, score_file

FIGURES = ("found", "joints_mm", "raw_joints_mm", "fingers", "shake_mm", "bad", "outside", "unexplained", "phantom")
Scores = dict[str, dict[str, float]]


def every_clip() -> list[str]:
    files = [*FOOTAGE.rglob("intrinsic.json"), *FOOTAGE.rglob("calibration.toml")]
    return sorted(path.parent.relative_to(FOOTAGE).as_posix() for path in files)


def ours(clip: str, method: str, live: bool, depth: bool) -> tuple[Scores, float]:
    footage = handtake.open_clip(FOOTAGE / clip, depth=depth)
    with contextlib.suppress(handtake.HandtakeError):  # compile and load everything before the clock starts
        handtake.track(footage, method=method, live=live, frames=slice(len(footage) // 2, len(footage) // 2 + 4))
    footage, began = handtake.open_clip(FOOTAGE / clip, depth=depth), time.perf_counter()
    try:
        take = handtake.track(footage, method=method, live=live)
    except handtake.HandtakeError:
        return {"none": {"found": 0.0}}, len(footage) / (time.perf_counter() - began)
    fps = len(footage) / (time.perf_counter() - began)
    return score(take, clip), fps


def peer(clip: str, python: str) -> tuple[Scores, float]:
    hands = "2" if clip in ("crossing", "bottle", "stir", "two-hands-still") else "1"
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "peer.csv")
        command = [python, str(SHARED / "tools" / "peer-mediapipe"), str(FOOTAGE / clip), str(result), hands]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return score_file(result, clip), float(re.findall(r"\d+\.?\d*", printed)[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="*")
    parser.add_argument("--methods", nargs="+", default=["auto"])
    parser.add_argument("--no-depth", dest="depth", action="store_false")
    parser.add_argument("--peer", metavar="PYTHON")
    given = parser.parse_args()
    if not FOOTAGE.is_dir():
        parser.error(f"{FOOTAGE} does not exist. Set HANDTAKE_SHARED to the folder that holds footage/ and tools/.")
    warnings.simplefilter("ignore")
    header("Clip", "Method", "Hand", *(f"`{name}`" for name in FIGURES), "Frames a second", "Times MediaPipe")
    for clip in given.clips or every_clip():
        runs = {"MediaPipe": peer(clip, given.peer)} if given.peer else {}
        for method in given.methods:
            runs[method] = ours(clip, method, live=False, depth=given.depth)
            if method == "auto":
                runs["auto, live"] = ours(clip, method, live=True, depth=given.depth)
        for name, (scores, fps) in runs.items():
            ratio = fps / runs["MediaPipe"][1] if given.peer else ""
            for hand, figures in scores.items():
                cells = [figures.get(figure, "") for figure in FIGURES]
                row(clip, name, hand, *cells, round(fps) if fps > 10 else fps, ratio)


if __name__ == "__main__":
    main()
