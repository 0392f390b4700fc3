"""The worker's tasks that it shares out in turn: rendering training data, and tracking a folder of clips."""

from typing import Any

import handtake
from handtake.dataset.layout import SHEET

from .baking import taught
from .reporter import Reporter


def synth(say: Reporter, folder: str, recipe: str | None, options: dict[str, Any]) -> tuple[str, str]:
    """What to say, and the contact sheet's path."""
    say.plan(Rendering=20, Gathering=1)
    say.send("keepable", True)
    try:
        made = handtake.synthesize(folder, recipe, progress=say, **options)
    except KeyboardInterrupt:
        return "Stopped. What is rendered is kept: press Render to go on", ""
    return str(made), str(made.folder / SHEET)


def track_all(
    say: Reporter, folder: str, takes: str, footage: dict[str, Any], options: dict[str, Any], gestures: str
) -> str:
    say.plan(Tracking=1)
    say.send("keepable", True)
    try:
        problems = handtake.track_all(
            folder, takes, footage=footage, gestures=taught(gestures), progress=say, **options
        )
    except KeyboardInterrupt:
        return f"Stopped. The takes that were done are in {takes}"
    return f"Tracked {[*problems.values()].count('')} of {len(problems)} clips into {takes}"
