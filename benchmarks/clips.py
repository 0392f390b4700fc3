"""Accuracy and speed of every method, on every clip that it suits, beside MediaPipe. It draws the curves of error too.

    python benchmarks/clips.py [CLIP ...] [--methods NAME ...] [--peer PYTHON] [--curves FILE]

`make benchmark` sets up all that it needs, and runs it. PYTHON is an interpreter that has mediapipe==0.10.21.
To measure without landmarks, set HANDTAKE_MODELS to an empty folder. Speeds include opening and decoding, and not
starting up.
"""

import argparse
import contextlib
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import handtake
from handtake.footage.clip import Clip
from handtake.numeric.arrays import Array
from reference import FOOTAGE, frame_errors, header, peer, row, score_file, scorer, truth_file

DEPTH_METHODS, COLOR_METHODS = ("mesh", "mixture", "skeleton"), ("contour", "anisotropic", "isotropic")
MODEL_LABELLED = ("desk", "two-hands-still")  # by MediaPipe, so they show agreement with it and not accuracy
_LABELLED = ("found", "joints_mm", "fingers", "shake_mm", "bad")
_UNLABELLED = ("found", "outside", "unexplained")
_PEER, _LIVE = "MediaPipe", "`--live`"


@dataclass(frozen=True)
class Footage:
    clip: str
    depth: bool = True

    def __str__(self) -> str:
        return f"`{self.clip}`" + " without depth" * (not self.depth)

    def opened(self) -> Clip:
        return handtake.open_clip(FOOTAGE / self.clip, depth=self.depth)

    @property
    def truth(self) -> dict[str, Array]:
        """Each labelled hand's joints, in millimetres."""
        bodies = scorer().load(truth_file(self.clip)) if truth_file(self.clip).exists() else {}
        return {side: joints for side, joints in bodies.items() if side in ("left", "right")}

    @property
    def methods(self) -> tuple[str, ...]:
        """The papers' methods are each for one kind of footage: one depth camera, or several that see colour."""
        clip = self.opened()
        if len(clip.viewpoints) < 2:
            return ("auto", *DEPTH_METHODS) if clip.has_depth else ("auto",)
        return ("auto",) if clip.has_depth else ("auto", *COLOR_METHODS)


@dataclass(frozen=True)
class Run:
    name: str
    fps: float
    scores: dict[str, dict[str, float]]
    joints: dict[str, Array]  # in millimetres
    starts: dict[str, list[int]] = field(default_factory=dict)  # of a paper's method

    @classmethod
    def of(cls, name: str, fps: float, result: Path, clip: str) -> "Run":
        return cls(name, fps, score_file(result, clip), scorer().load(result))

    def joints_like(self, side: str, truth: Array) -> Array:
        joints, found = np.full(truth.shape, np.nan), self.joints.get(side, truth[:0])[: len(truth)]
        joints[: len(found)] = found
        return joints


def every_clip() -> list[str]:
    files = [*FOOTAGE.rglob("intrinsic.json"), *FOOTAGE.rglob("calibration.toml")]
    return sorted(path.parent.relative_to(FOOTAGE).as_posix() for path in files)


def footages(clips: Sequence[str]) -> Iterator[Footage]:
    for footage in map(Footage, clips):
        yield footage
        if (clip := footage.opened()).has_depth and len(clip.viewpoints) > 1:
            yield Footage(footage.clip, depth=False)


def ours(footage: Footage, method: str, live: bool, result: Path) -> Run:
    name, clip = _LIVE if live else f"`{method}`", footage.opened()
    with contextlib.suppress(handtake.HandtakeError):  # so that nearly all is loaded before the clock starts
        handtake.track(clip, method=method, live=live, frames=slice(len(clip) // 2, len(clip) // 2 + 4))
    began = time.perf_counter()
    try:
        take = handtake.track(footage.opened(), method=method, live=live)
    except handtake.HandtakeError:
        return Run(name, len(clip) / (time.perf_counter() - began), {"": {"found": 0.0}}, {})
    fps = len(clip) / (time.perf_counter() - began)
    take.save(result)
    return replace(Run.of(name, fps, result, footage.clip), starts=take.settings.get("starts", {}))


def runs_of(footage: Footage, methods: Sequence[str] | None, python: str | None) -> list[Run]:
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.csv")
        runs = [Run.of(_PEER, peer(python, footage.clip, result), result, footage.clip)] if python else []
        for method in (method for method in footage.methods if method in (methods or [method])):
            runs += [ours(footage, method, live, result) for live in (False, True)[: 1 + (method == "auto")]]
    return runs


def print_table(
    chosen: Sequence[Footage], figures: Sequence[str], given: argparse.Namespace
) -> dict[Footage, list[Run]]:
    header("Clip", "Method", "Hand", *(f"`{name}`" for name in figures), "Starts", "Frames a second", "Times MediaPipe")
    found = {}
    for footage in chosen:
        found[footage] = runs = runs_of(footage, given.methods, given.peer)
        for run in runs:
            ratio = run.fps / runs[0].fps if given.peer and runs[0].fps else ""  # the peer rounds its rate
            for hand, scores in sorted(run.scores.items()):
                cells = ["" if scores.get(figure) is None else scores[figure] for figure in figures]
                cells.append(len(run.starts.get(hand, ())) or "")
                hand += ", which is not there" * ("phantom" in scores)
                row(footage, run.name, hand, *cells, round(run.fps) if run.fps > 10 else run.fps, ratio)
    return found


def curves_of(results: dict[Footage, list[Run]]) -> dict[str, dict[str, Array]]:
    """For each labelled hand and each run, the error in every labelled frame: NaN where it was not found."""
    curves = {}
    for footage, runs in results.items():
        for side, truth in sorted(footage.truth.items()):
            labelled, title = np.isfinite(truth).all(-1).any(-1), f"{footage}{f', {side}' * (len(footage.truth) > 1)}"
            curves[title] = {run.name: frame_errors(run.joints_like(side, truth), truth)[labelled] for run in runs}
    return curves


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="*", metavar="CLIP")
    parser.add_argument("--methods", nargs="+", metavar="NAME", choices=("auto", *DEPTH_METHODS, *COLOR_METHODS))
    parser.add_argument("--peer", metavar="PYTHON")
    parser.add_argument("--curves", metavar="FILE", type=Path, default=Path("out/errors.png"))
    given = parser.parse_args()
    if not FOOTAGE.is_dir():
        parser.error(f"{FOOTAGE} does not exist. Set HANDTAKE_SHARED to the folder that holds footage/ and tools/.")
    if unknown := set(given.clips) - set(every_clip()):
        parser.error(f"There is no clip {', '.join(sorted(unknown))}. Choose from {', '.join(every_clip())}.")
    try:
        from curves import draw_curves
    except ImportError:
        parser.error('Drawing needs Matplotlib: pip install ".[benchmarks]"')
    warnings.simplefilter("ignore")
    chosen = list(footages(given.clips or every_clip()))
    results = print_table([footage for footage in chosen if footage.truth], _LABELLED, given)
    print_table([footage for footage in chosen if not footage.truth], _UNLABELLED, given)
    if results := {footage: runs for footage, runs in results.items() if footage.clip not in MODEL_LABELLED}:
        draw_curves(curves_of(results), given.curves)
        print(f"\nWrote {given.curves}")


if __name__ == "__main__":
    main()
