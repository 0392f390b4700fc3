"""Whether the result holds when a clip is cut, reversed, mirrored, thinned or blanked, and what confidence is worth.

python benchmarks/robustness.py [CLIP ...]
"""

import contextlib
import sys

import numpy as np
from scipy.stats import spearmanr

import handtake
from edits import edited
from handtake.numeric.arrays import Array
from handtake.take.motion import DOUBTFUL
from reference import FOOTAGE, frame_errors, header, labels, row, scorer

CLIPS = ("ego-palm", "ego-side", "ego-back", "blocks/cam3")
_BLANK = 10


def variants(name: str) -> tuple[Array, Array]:
    """Print a row for each edit. Returns the plain clip's confidence and error in each frame."""
    clip = handtake.open_clip(FOOTAGE / name)
    everything, truth = np.arange(len(clip)), labels(name)
    plain = handtake.track(clip).bodies["right"]
    orders = {"from the middle": everything[len(clip) // 2 :], "backwards": everything[::-1], "mirrored": everything}
    for edit, order in (orders | {"every third frame": everything[::3]}).items():
        mirror = edit == "mirrored"
        bodies = {}
        with contextlib.suppress(handtake.HandtakeError):
            bodies = handtake.track(edited(clip, order.tolist(), mirror)).bodies
        if ("left" if mirror else "right") not in bodies:
            row(name, edit, 0.0, "", "", "yes" if bodies else "no")
            continue
        joints = bodies["left" if mirror else "right"].joints * (-1000 if mirror else 1000, 1000, 1000)
        now, then = (scorer().against_labels(j, truth[order]) for j in (joints, plain.joints[order] * 1000))
        ratio = now["joints_mm"] / then["joints_mm"]
        row(name, edit, now["found"], now["joints_mm"], ratio, "yes" if len(bodies) > 1 else "no")
    return plain.confidence, frame_errors(plain.joints * 1000, truth)


def recovery(name: str) -> list[int]:
    """After each of four runs of blank frames, how many frames pass before `--live` has the hand again.

    It has it when the joints are within 20 mm, on average, of where they are with no blanks.
    """
    clip = handtake.open_clip(FOOTAGE / name)
    ends = [len(clip) * fifth // 5 for fifth in range(1, 5)]
    blank = {end - k for end in ends for k in range(1, _BLANK + 1)}
    plain, gapped = (
        handtake.track(edited(clip, range(len(clip)), blank=b), live=True).bodies["right"].joints for b in ((), blank)
    )
    present = np.linalg.norm(gapped - plain, axis=-1).mean(1) < 0.02
    return [int(np.argmax(np.append(present[end:], True))) for end in ends]


def main() -> None:
    header("Clip", "Edit", "`found`", "`joints_mm`", "Against the same frames unedited", "A second hand")
    plain = {name: variants(name) for name in sys.argv[1:] or CLIPS}
    columns = "Rank correlation of confidence and error", "Worst tenth in the least confident quarter"
    header("Clip", "Frames missed after each blank", *columns, "Error when doubtful, mm", "Otherwise")
    for name, (confidence, errors) in plain.items():
        confidence, errors = confidence[np.isfinite(errors)], errors[np.isfinite(errors)]
        caught = np.mean(confidence[errors >= np.quantile(errors, 0.9)] <= np.quantile(confidence, 0.25))
        means = [errors[kind].mean() if kind.any() else "" for kind in (confidence < DOUBTFUL, confidence >= DOUBTFUL)]
        row(name, ", ".join(map(str, recovery(name))), f"{spearmanr(confidence, errors)[0]:.2f}", caught, *means)


if __name__ == "__main__":
    main()
