"""Takes and figures of this checkout against those of another, such as the last release. It uses only the public API.

python benchmarks/against.py record FOLDER [WORDS ...]    track each run whose name has one of the words
python benchmarks/against.py compare OLD_FOLDER NEW_FOLDER

To record another checkout, put its core/ on PYTHONPATH.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import handtake
from reference import FOOTAGE, header, row, score

CLIPS = "ego-palm ego-side ego-back crossing room ball bar bottle stir desk two-hands-still blocks".split()  # noqa: SIM905
CLIPS += [f"blocks/cam{number}" for number in range(4)] + ["blocks without depth"]
PROPS = {"ball": "sphere:0.0285", "bar": "cylinder:0.014,0.14", "blocks/cam3": "box:0.06,0.028,0.02"}
PAPERS = {"ego-palm": ("mesh", "mixture", "skeleton"), "blocks without depth": ("contour", "anisotropic", "isotropic")}
ERRORS, GAINS = ("joints_mm", "shake_mm", "bad", "outside", "unexplained", "wrong"), ("found", "fingers")
TOLERANCE = 0.03


def tracked(name: str, **options: Any) -> handtake.Take:
    clip = name.removesuffix(" without depth")
    return handtake.track(handtake.open_clip(FOOTAGE / clip, depth=clip == name), **options)


def mended(name: str, frames: slice, pin: int) -> handtake.Take:
    return handtake.mend(tracked(name, frames=frames), "right", {pin: None})


def runs() -> dict[str, Callable[[], handtake.Take]]:
    """By their names, which start with the clip's."""
    found: dict[str, Callable[[], handtake.Take]] = {}
    for word, live in (("auto", False), ("live", True)):
        found |= {f"{clip}, {word}": partial(tracked, clip, live=live) for clip in CLIPS}
        for clip, shape in (PROPS | {"blocks without depth": PROPS["blocks/cam3"]}).items():
            found[f"{clip}, {word}, prop"] = partial(tracked, clip, live=live, props={"prop": shape})
    for clip, methods in PAPERS.items():
        found |= {f"{clip}, {method}": partial(tracked, clip, method=method) for method in methods}
    found["crossing, mesh"] = partial(tracked, "crossing", method="mesh", frames=slice(30, 90))
    found["ball, mixture, prop"] = partial(tracked, "ball", method="mixture", props={"prop": PROPS["ball"]})
    found["ego-side, mended"] = partial(mended, "ego-side", slice(100, 160), 120)
    found["desk, mended"] = partial(mended, "desk", slice(220, 240), 222)
    return found


def record(folder: Path, words: list[str]) -> None:
    warnings.simplefilter("ignore")
    folder.mkdir(parents=True, exist_ok=True)
    for name, run in runs().items():
        if not words or any(word in name for word in words):
            began = time.process_time()
            take = run()
            seconds = time.process_time() - began
            path = folder / name.replace("/", "-")
            take.save(path.with_suffix(".take"))
            figures = score(take, name.partition(",")[0].removesuffix(" without depth"))
            path.with_suffix(".json").write_text(json.dumps({"seconds": seconds, "figures": figures}, default=float))


def changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The figures that have moved by over the tolerance. Those that are worse are in bold."""
    said = [f"**{body} is new or gone**" for body in old.keys() ^ new.keys()]
    for body in sorted(old.keys() & new.keys()):
        for name in (name for name in (*ERRORS, *GAINS) if None not in (old[body].get(name), new[body].get(name))):
            before, after = old[body][name], new[body][name]
            if abs(after - before) > TOLERANCE * abs(before):
                text = f"{body} {name} {before:.3g} to {after:.3g}"
                said.append(f"**{text}**" if (after > before) == (name in ERRORS) else text)
    return said


def is_the_same(old: handtake.Take, new: handtake.Take) -> bool:
    if old.bodies.keys() != new.bodies.keys():
        return False
    return all(np.array_equal(old.bodies[n].joints, new.bodies[n].joints, equal_nan=True) for n in old.bodies)


def compare(old_folder: Path, new_folder: Path) -> None:
    header("Run", "The same to the bit", "CPU time, new over old", f"Figures that moved by over {TOLERANCE:.0%}")
    for path in sorted(new_folder.glob("*.json")):
        if (earlier := old_folder / path.name).exists():
            old, new = (json.loads(each.read_text()) for each in (earlier, path))
            same = is_the_same(*(handtake.Take.load(each.with_suffix(".take")) for each in (earlier, path)))
            moved = "; ".join(changes(old["figures"], new["figures"]))
            row(path.stem, "yes" if same else "no", new["seconds"] / old["seconds"], moved)


if __name__ == "__main__":
    if sys.argv[1] == "record":
        record(Path(sys.argv[2]), sys.argv[3:])
    else:
        compare(Path(sys.argv[2]), Path(sys.argv[3]))
