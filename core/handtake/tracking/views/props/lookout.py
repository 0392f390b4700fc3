"""Choosing which thing in colour pictures a prop is, and following it: as frames come, or both ways through a take."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from handtake.arrays import Array
from handtake.footage.clip import Clip, Shot
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.progress import Progress
from handtake.tracking.props.again import overlaps
from handtake.tracking.props.choosing import GOOD, Click, handled, tips_of, warn_of_choice
from handtake.tracking.props.path import PropPath
from handtake.tracking.props.roll import Roll
from handtake.tracking.view import Member
from handtake.tracking.views.props.finding import ColorFinding, find_in_color
from handtake.tracking.views.props.follower import ColorFollower

_PASSABLE, _PASSABLE_IF_CLICKED = 0.5, 0.15  # merits
_SEARCH_EVERY = 0.5  # seconds, until a hand goes for it
_LOOKS, _PLAIN, _CLOSE_SECOND = 6, 1.05, 0.05  # frames that are searched, and scores

Company = Callable[[int], tuple[dict[str, Pose], list[Member]]]
"""A row's hands, and its other props."""


class ColorLookout:
    def __init__(self, props: Sequence[Prop], clicks: Mapping[str, Click]) -> None:
        self._roll = Roll(props, clicks, _SEARCH_EVERY, _SEARCH_EVERY)
        self._followers: dict[str, ColorFollower] = {}

    def step(self, shots: Sequence[Shot], index: int, time: float, hands: Mapping[str, Pose]) -> list[Member]:
        roll = self._roll
        for prop in roll.props:
            name, others = prop.name, roll.present(but=prop.name)
            if name in self._followers:
                roll.mark(prop, self._followers[name].step(shots, time, hands, others), hands)
            if roll.begins_search(name, index, time):
                scored = _scored(shots, prop, (dict(hands), others), tips_of(hands), roll.clicks.get(name))
                if scored and roll.adopts(name, scored[0][0]):
                    self._followers[name] = ColorFollower(prop, scored[0][1], time, hands)
                    roll.mark(prop, self._followers[name].step(shots, time, hands, others), hands)
        return roll.present()


def outward(
    clip: Clip,
    frames: Sequence[int],
    prop: Prop,
    click: Click | None,
    company: Company,
    tips: Array,
    progress: Progress,
) -> PropPath | None:
    """Both ways from the frame in which it is plainest. `tips` are all the places where fingertips have been."""
    found: list[tuple[float, ColorFinding, int]] = []
    rows = (
        [frames.index(click.frame)]
        if click
        else np.unique(np.linspace(0, len(frames) - 1, _LOOKS).astype(int)).tolist()
    )
    for done, row in enumerate(rows):
        progress(f"Finding the prop {prop.name}", done, len(rows))
        found += [(*entry, row) for entry in _scored(clip.shots(frames[row]), prop, company(row), tips, click)]
        if any(score > _PLAIN for score, _, _ in found):
            break
    if not any(score > GOOD for score, _, _ in found):
        return None
    (best, finding, first), *rest = sorted(found, key=lambda entry: -entry[0])
    # One camera cannot check a thing's size, so there only a hand that goes for it confirms it.
    poor = finding.merit < GOOD or (len(clip.viewpoints) < 2 and not handled(prop, finding.fit.pose, tips))
    if not click and (poor or any(best - score < _CLOSE_SECOND and row == first for score, _, row in rest)):
        warn_of_choice(clip, prop, finding.fit.pose, frames[first], poor)
    path, done = PropPath(prop, len(frames)), 0
    for order in (range(first, len(frames)), range(first - 1, -1, -1)):
        follower = ColorFollower(prop, finding, float(clip.times[frames[first]]), company(first)[0])
        if start := path.member(first):
            follower.pose = start.pose
        for row in order:
            progress(f"Following the prop {prop.name}", done := done + 1, len(frames))
            path.put(row, follower.step(clip.shots(frames[row]), float(clip.times[frames[row]]), *company(row)))
    return path


def _scored(
    shots: Sequence[Shot], prop: Prop, company: tuple[dict[str, Pose], list[Member]], tips: Array, click: Click | None
) -> list[tuple[float, ColorFinding]]:
    """The passable findings that are not where another prop is, the best first."""
    hands, others = company
    scored = [
        (np.inf if click else finding.merit + handled(prop, finding.fit.pose, tips), finding)
        for finding in find_in_color(shots, prop, list(hands.values()), {}, click.pixel if click else None)
        if finding.merit > (_PASSABLE_IF_CLICKED if click else _PASSABLE)
        and not overlaps(prop, finding.fit.pose, others)
    ]
    return sorted(scored, key=lambda entry: -entry[0])
