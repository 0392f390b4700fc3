"""The share of frames under each error, as a picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from handtake.numeric.arrays import Array
from handtake.support.files import replacing

_LIMITS = np.linspace(0, 40, 161)  # millimetres
_COLUMNS = 4
_STYLES = {"auto": ("#000000", "-"), "--live": ("#000000", ":"), "MediaPipe": ("#d55e00", "--")}
_STYLES |= {"mesh": ("#0072b2", "-"), "mixture": ("#009e73", "-"), "skeleton": ("#cc79a7", "-")}
_STYLES |= {"contour": ("#56b4e9", "-"), "anisotropic": ("#e69f00", "-"), "isotropic": ("#999999", "-")}


def draw_curves(panels: dict[str, dict[str, Array]], path: Path) -> None:
    """Each panel has each method's errors, one a frame. A frame without a result, which is NaN, is under no error."""
    rows, lines = -(-len(panels) // _COLUMNS), {}
    figure = Figure(figsize=(3 * _COLUMNS, 2.4 * rows + 0.8), layout="constrained")
    for number, (title, errors) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(rows, _COLUMNS, number, title=title.replace("`", ""), xlim=(0, 40), ylim=(0, 1.02))
        axes.grid(alpha=0.3)
        for name, each in errors.items():
            (color, dashes), shares = _STYLES[name.strip("`")], (each[:, None] < _LIMITS).mean(0)
            (lines[name.strip("`")],) = axes.plot(_LIMITS, shares, dashes, color=color, zorder=2 + ("auto" in name))
    figure.supxlabel("Mean error of the joints, mm")
    figure.supylabel("Share of the labelled frames under it")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines), frameon=False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=90)
