"""Each special case of `tracking/config/rules.py` left out in turn, on the clips where it can act.

python benchmarks/ablation.py [RULE ...]
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from typing import Any

from against import PROPS, changes, tracked
from handtake import HandtakeError
from handtake.tracking.config.rules import RULES
from reference import LABELS, coarse_figures, header, row, score, tally

_RGBD = ["blocks/cam1", "blocks/cam3", "ball"]
_DEPTH = ["ego-palm", "ego-side", "ego-back"]
RUNS = {
    "confirm_steady_hand": ["bottle, no models", "stir, no models"],
    "keep_side_of_lone_hand": ["ego-back, live", "blocks/cam0, live", "blocks/cam2, live"],
    "erase_front_hand": ["crossing, live"],
    "add_missed_skin": _RGBD,
    "trim_mask_by_keypoints": _RGBD,
    "erase_what_is_not_skin": ["roll", "laptop", "stir"],
    "fill_holes_in_skin": ["roll", "laptop", "stir"],
    "overrule_keypoints": _RGBD,
    "refit_floating_finger": _DEPTH,
    "keep_hidden_finger_straight": _DEPTH,
    "hold_hidden_thumb": ["blocks/cam2", "ego-side", "crossing"],
    "try_other_faces": ["bar, prop", "blocks/cam3, prop", "blocks/cam3, live, prop"],
}


@contextmanager
def left_out(rule: str) -> Iterator[None]:
    vars(RULES)[rule] = False
    try:
        yield
    finally:
        vars(RULES)[rule] = True


def figures(run: str) -> dict[str, Any]:
    clip, *words = run.split(", ")
    props = {"prop": PROPS[clip]} if "prop" in words else None
    try:
        take = tracked(clip, live="live" in words, props=props, detectors=[] if "no models" in words else None)
    except HandtakeError:
        return {}
    found = score(take, clip)
    return found | {"labels": coarse_figures(tally(take, clip))} if (LABELS / f"{clip}.csv").exists() else found


def main(rules: list[str]) -> None:
    warnings.simplefilter("ignore")
    whole = cache(figures)
    header("Without", "Figures that move by over 3%. Those that are worse are in bold")
    for rule in rules or [field.name for field in fields(RULES)]:
        said = []
        for run in RUNS[rule]:
            before = whole(run)
            with left_out(rule):
                if moved := changes(before, figures(run)):
                    said.append(f"{run}: {'; '.join(moved)}")
        row(f"`{rule}`", ". ".join(said))


if __name__ == "__main__":
    main(sys.argv[1:])
