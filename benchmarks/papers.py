"""The papers' own experiments: Sridhar 2014's cameras, Sridhar 2016's viewpoints, and Ehlers's angles.

python benchmarks/papers.py [cameras] [viewpoints] [angles]

Ballan's is in noisy_cues.py, and Tzionas's in together.py.
"""

import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import numpy as np

import cues
import handtake
import rendered
from godot import RIG
from handtake.detect import parts
from handtake.numeric.arrays import Array
from handtake.rigging.files import bind_file
from handtake.synth.sensor import SENSORS
from reference import FOOTAGE, header, most_starts, row, score

_SUBSETS = ((0, 1, 2, 3, 5), (4, 7, 6, 1, 3))  # of the ring of eight, in the order in which they are added


def cameras(scratch: Path) -> None:
    truth = cues.filmed("interlacing", scratch / "all")[:, cues.FRAMES]
    rig = bind_file(RIG, {})
    header("Cameras", "`anisotropic`, mm", "Starts", "`isotropic`, mm", "Starts", "`auto`, mm")
    for count in range(2, 6):
        cells: list[float] = []
        for method in ("anisotropic", "isotropic", "auto"):
            takes = []
            for number, subset in enumerate(_SUBSETS):
                folder = scratch / f"{count}-{number}"
                if not folder.exists():
                    others = [f"cam{k}" for k in range(8) if k not in subset[:count]]
                    shutil.copytree(scratch / "all", folder, ignore=shutil.ignore_patterns(*others))
                clip = handtake.open_clip(folder, calibration_unit=0.001)
                takes.append(handtake.track(clip, method=method, rig=rig, frames=cues.FRAMES))
            cells.append(float(np.nanmean([cues.errors(take, truth)[0] for take in takes])))
            cells.append(max(map(most_starts, takes)))
        row(count, *cells[:-1])


def viewpoints() -> None:
    """Without the choice of a viewpoint, all four forests vote, or the one for the front is always asked."""
    chosen = parts.probabilities

    def voting(names: tuple[str, ...]) -> Callable[[str, Array], Array]:
        def probabilities(forest: str, picture: Array) -> Array:
            asked = [forest] if forest == "forest-arm" else [f"forest-{name}" for name in names]
            return np.mean([chosen(each, picture) for each in asked], axis=0)

        return probabilities

    clips = "ego-palm", "ego-side", "ego-back"
    header("Forest", *(f"`{clip}`" for clip in clips))
    rules = {"The viewpoint's own": chosen, "All four": voting(parts.VIEWPOINTS), "The front's": voting(("front",))}
    for label, rule in rules.items():
        with patch.object(parts, "probabilities", rule):
            takes = {clip: handtake.track(FOOTAGE / clip, method="mixture") for clip in clips}
        row(label, *(f"{score(t, clip)['right']['joints_mm']:.1f}, {most_starts(t)}" for clip, t in takes.items()))


def angles() -> None:
    header("Sensor", "`skeleton`'s bends, degrees RMS", "Less offsets")
    for sensor in SENSORS:
        row(sensor, *rendered.bend_errors(sensor, method="skeleton"))


def main(tables: list[str]) -> None:
    warnings.simplefilter("ignore")
    if "cameras" in tables:
        with tempfile.TemporaryDirectory() as scratch:
            cameras(Path(scratch))
    if "viewpoints" in tables:
        viewpoints()
    if "angles" in tables:
        angles()


if __name__ == "__main__":
    main(sys.argv[1:] or ["cameras", "viewpoints", "angles"])
