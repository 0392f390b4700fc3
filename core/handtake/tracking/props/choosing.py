"""Which of the things that look like a prop is the one: the best likeness, and rather one that a hand goes for."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.errors import HandtakeError, HandtakeWarning
from handtake.files import parsing
from handtake.footage.clip import Clip, Frame
from handtake.geometry.camera import Camera
from handtake.model.anatomy import TIPS
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.progress import Progress
from handtake.tracking.props.again import SAME_COLORS, overlaps
from handtake.tracking.props.finding import Finding, find_prop
from handtake.tracking.props.follower import REACHED, reaches
from handtake.tracking.view import Member

_PASSABLE, _PASSABLE_IF_CLICKED = 0.5, 0.15  # merits
GOOD = 0.65  # a score
_HANDLED = 0.25  # added to the merit of a thing that fingertips come to
_IN_HAND = 0.1  # taken from it while they are there, since it is seen better at another time
_LOOKS, _PLAIN = 8, 1.0  # frames that are searched, and a score that ends the search sooner
_CLOSE_SECOND = 0.08


@dataclass(frozen=True)
class Click:
    frame: int
    pixel: Array


def checked_clicks(
    clicks: Mapping[str, tuple[int, float, float]], props: Collection[str], camera: Camera, frames: range
) -> dict[str, Click]:
    if not isinstance(clicks, Mapping):
        raise HandtakeError('clicks must give a prop\'s name a frame, a column and a row, such as {"ball": (0, 9, 9)}.')
    checked = {}
    for name, click in clicks.items():
        if name not in props:
            raise HandtakeError(f"There is a click for {name!r}, but no prop of that name. Declare it, with --prop.")
        with parsing(f"The click for {name}", "a frame, a column and a row", "Give three numbers."):
            frame, x, y = map(float, click)
        if not (frame.is_integer() and int(frame) in frames):
            raise HandtakeError(
                f"The click for {name} is on frame {frame:g}, which is not tracked. "
                f"Choose one from {frames[0]} to {frames[-1]}."
            )
        if not (-1 < x < camera.width and -1 < y < camera.height):
            raise HandtakeError(
                f"The click for {name} is at {x:g},{y:g}, outside the picture. "
                f"Give a pixel of its {camera.width} by {camera.height}, counted from the top left."
            )
        checked[name] = Click(int(frame), np.array([x, y]))
    return checked


def score(finding: Finding, tips: Array) -> float:
    return finding.merit + handled(finding.fit.sight.prop, finding.fit.pose, tips)


def handled(prop: Prop, pose: Pose, tips: Array) -> float:
    """What is added to a merit. `tips` are (N, 3) places where fingertips have been."""
    gaps, _ = prop.field.distances(tips, pose.transforms[0])
    return _HANDLED * bool(gaps.min(initial=np.inf) < REACHED)


def free_findings(
    frame: Frame,
    prop: Prop,
    hands: Mapping[str, Pose],
    others: Sequence[Member],
    click: Click | None = None,
    hasty: bool = False,
) -> list[Finding]:
    """The passable ones, except where one of the `others` is. A `hasty` search ends at a good likeness in a hand."""

    def plain(finding: Finding) -> bool:
        return hasty and score(finding, tips_of(hands)) > _PLAIN and not overlaps(prop, finding.fit.pose, others)

    return [
        finding
        for finding in find_prop(frame, prop, list(hands.values()), click=click.pixel if click else None, will_do=plain)
        if finding.merit > (_PASSABLE_IF_CLICKED if click else _PASSABLE)
        and not overlaps(prop, finding.fit.pose, others)
    ]


def survey(
    clip: Clip,
    frames: Sequence[int],
    prop: Prop,
    company: Callable[[int], tuple[dict[str, Pose], list[Member]]],
    tips: Array,
    progress: Progress,
    color: Array | None = None,
) -> tuple[int, Finding] | None:
    """The row in which the prop is plainest, among a few. `company` gives a row's hands and other props.

    With a `color`, only things that have it are taken.
    """
    found: list[tuple[float, int, Finding]] = []
    rows = np.unique(np.linspace(0, len(frames) - 1, _LOOKS).astype(int)).tolist()
    for done, row in enumerate(rows):
        progress(f"Finding the prop {prop.name}", done, len(rows))
        if frame := clip.frame(frames[row]):
            hands, others = company(row)
            for finding in free_findings(frame, prop, hands, others):
                if color is not None and not (finding.palette and finding.palette.odds(color, True) > 0):
                    continue
                held = any(reaches(hand, prop, finding.fit.pose) for hand in hands.values())
                found.append((score(finding, tips) - _IN_HAND * held, row, finding))
        if found and max(entry[0] for entry in found) > _PLAIN:
            break
    if not any(entry[0] > GOOD for entry in found):
        return None
    (best, row, finding), *rest = sorted(found, key=lambda entry: -entry[0])
    poor = finding.merit < GOOD
    if poor or any(
        best - other < _CLOSE_SECOND and _is_another(finding, rival, at == row) for other, at, rival in rest
    ):
        warn_of_choice(clip, prop, finding.fit.pose, frames[row], poor)
    return row, finding


def warn_of_choice(clip: Clip, prop: Prop, pose: Pose, frame: int, poor: bool) -> None:
    x, y = clip.camera.project(pose.x[POSITION])
    what = "Nothing" if poor else "More than one thing"
    camera = f" of {clip.viewpoints[0].name}" if clip.viewpoints else ""
    warnings.warn(
        f"{what} in {clip.path} looks {'just ' * poor}like the prop {prop.name}. It was taken to be at pixel "
        f"{x:.0f},{y:.0f} of frame {frame}{camera}. If it is not, check its size, and click on it "
        "or give --click NAME=FRAME:X,Y.",
        HandtakeWarning,
        stacklevel=2,
    )


def _is_another(finding: Finding, rival: Finding, same_frame: bool) -> bool:
    if same_frame or finding.palette is None or rival.palette is None:
        return same_frame
    return finding.palette.overlap(rival.palette) < SAME_COLORS


def tips_of(hands: Mapping[str, Pose]) -> Array:
    return np.concatenate([np.zeros((0, 3)), *(hand.joints[TIPS] for hand in hands.values())])
