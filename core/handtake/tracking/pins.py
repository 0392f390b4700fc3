"""Following one hand outward from its pins, while the other bodies stay as they are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from handtake.footage.clip import Clip, Shot
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.nearness import in_the_way
from handtake.progress import Progress
from handtake.take.take import Take
from handtake.tracking.company import shared
from handtake.tracking.fitting import fit_view
from handtake.tracking.methods import MENDING
from handtake.tracking.passes import is_one_depth_camera
from handtake.tracking.starts import carried, shifted
from handtake.tracking.touching import rigid_pose
from handtake.tracking.trail import Candidate, Trail
from handtake.tracking.view import Fit, Member
from handtake.tracking.views.mending import FromPin

_OVERRULED = 0.05  # how much less misfit a guess needs, to be taken over what follows from the pin


def outward_from(
    take: Take,
    clip: Clip,
    side: str,
    rows: range,
    pinned: dict[int, Pose],
    props: Mapping[str, Prop],
    progress: Progress,
) -> Trail:
    """A row between two pins gets a candidate from each."""
    rest = {name: motion.moved(np.linalg.inv(take.cameras)) for name, motion in take.bodies.items() if name != side}
    trail, done = list[list[Candidate]]([] for _ in take.frames), 0
    steps, numbers = len(rows) + max(pinned) - min(pinned), clip.frames_at(take.times)
    by_depth = _ByDepth(side) if is_one_depth_camera(clip) or not clip.has_color else None

    def others(row: int) -> list[Member]:
        there = {name: motion for name, motion in rest.items() if motion.present[row]}
        poses = {n: rigid_pose(props[n], m, row) if n in props else m.pose(row) for n, m in there.items()}
        return [Member(name, pose, prop=props.get(name)) for name, pose in poses.items()]

    for first, pin in pinned.items():
        trail[first] = [Candidate(pin.x, pin.joints, 0.0, 1.0, 1.0)]
        for step in (1, -1):
            follower = by_depth or FromPin(side, pin, clip.shots(numbers[first]), others(first))
            previous, seen, row = pin, first, first + step
            while row in rows and row not in pinned:
                progress("Tracking from the pins", done := done + 1, steps)
                elapsed = abs(take.times[row] - take.times[seen])
                if fit := follower.step(clip.shots(numbers[row]), previous, others(row), elapsed):
                    trail[row].append(replace(Candidate.of(fit), cost=fit.misfit))
                    previous, seen = fit.pose, row
                row += step
    return trail


class _ByDepth:
    """In the first camera."""

    def __init__(self, side: str) -> None:
        self.side, self._eyes = side, MENDING.eyes()

    def step(self, shots: Sequence[Shot], previous: Pose, others: Sequence[Member], elapsed: float) -> Fit | None:
        view = self._eyes.follow(shots[0].frame, self.side, previous) if shots and shots[0].view == 0 else None
        if view is None or (guess := view.guess) is None:
            return None
        if others := [other for other in others if in_the_way(previous, other.pose)]:
            view = shared(view, shots[0].frame, previous, others)
        onward = [previous, shifted(previous, guess.centre), carried(previous, guess.nodes)]
        kept = fit_view(MENDING, replace(view, starts=onward), previous, elapsed)
        anew = fit_view(MENDING, replace(view, starts=view.starts[:1]))
        if not (kept and anew):
            return None
        fit = anew[0] if anew[0].misfit < kept[0].misfit - _OVERRULED else kept[0]
        return fit if fit.misfit < MENDING.lost else None
