"""The reference footage, rigs and scoring tool, which are kept outside the repository."""

import os
import subprocess
import tempfile
from collections import Counter
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

import numpy as np

from handtake import Take
from handtake.numeric.arrays import Array

SHARED = Path(os.environ.get("HANDTAKE_SHARED", Path(__file__).parents[2] / "shared"))
FOOTAGE = SHARED / "footage"
LABELS = SHARED / "labels"


@cache
def scorer(tool: str = "score") -> ModuleType:
    module = ModuleType(tool)
    SourceFileLoader(tool, str(SHARED / "tools" / tool)).exec_module(module)
    return module


def truth_file(clip: str) -> Path:
    return FOOTAGE / "truth" / f"{clip.replace('/', '-')}.csv"


def labels(clip: str) -> Array:
    """(F, 21, 3) of the right hand, in millimetres."""
    return scorer().load(truth_file(clip))["right"]


def score_file(result: Path, clip: str) -> dict[str, dict[str, float]]:
    """Against the labels of a hand if the clip has them, and otherwise against its depth."""
    labelled = truth_file(clip).exists() and {"left", "right"} & scorer().load(truth_file(clip)).keys()
    return scorer().score(result, truth_file(clip) if labelled else FOOTAGE / clip)


def score(take: Take, clip: str) -> dict[str, dict[str, float]]:
    with tempfile.TemporaryDirectory() as folder:
        take.save(Path(folder, "result.csv"))
        return score_file(Path(folder, "result.csv"), clip)


def tally(take: Take, clip: str) -> Counter[str]:
    """Its hands against the clip's coarse labels. Tallies can be summed, and `coarse_figures` reads them."""
    with tempfile.TemporaryDirectory() as folder:
        take.save(Path(folder, "result.take"))
        return scorer("score-hands").tally(str(Path(folder, "result.take")), LABELS / f"{clip}.csv")


def coarse_figures(counts: Counter[str]) -> dict[str, float]:
    return scorer("score-hands").figures(counts)


def peer(python: str, clip: str, result: Path) -> float:
    """Have MediaPipe write its `result`, and return its frames a second. `python` must have it installed."""
    hands = "2" if clip in ("crossing", "bottle", "stir", "two-hands-still") else "1"
    command = [python, str(SHARED / "tools" / "peer-mediapipe"), str(FOOTAGE / clip), str(result), hands]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1])


def frame_errors(joints: Array, truth: Array) -> Array:
    """Each frame's mean error in millimetres, without each joint's fixed offset, as the scoring tool takes it."""
    errors, tool = np.full(len(truth), np.nan), scorer()
    found = np.isfinite(joints).all((1, 2)) & np.isfinite(truth).all(-1).any(-1)
    if not found.any():
        return errors
    miss = np.ma.masked_invalid(np.einsum("fjab,fjb->fja", tool.bone_frames(joints[found]), (truth - joints)[found]))
    offset = np.ma.median(miss, 0).filled(0)
    offset *= np.minimum(1, tool.MAX_OFFSET_MM / (np.linalg.norm(offset, axis=-1, keepdims=True) + 1e-9))
    errors[found] = np.sqrt(((miss - offset) ** 2).sum(-1)).mean(1)
    return errors


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    texts = [(f"{cell:.2f}" if cell < 2 else f"{cell:.1f}") if isinstance(cell, float) else str(cell) for cell in cells]
    print(f"| {' | '.join(texts)} |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def most_starts(take: Take) -> int:
    """How often a paper's method was started, for the body that needed it most."""
    return max(map(len, take.settings.get("starts", {}).values()), default=0)
