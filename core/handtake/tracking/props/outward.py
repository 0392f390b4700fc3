"""Props in a whole take: each is followed both ways from the frame in which it is plainest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from handtake.arrays import Array
from handtake.footage.clip import Clip
from handtake.geometry.camera import nearest_pixels
from handtake.model.anatomy import TIPS
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.progress import Progress
from handtake.tracking.props.choosing import Click, free_findings, survey
from handtake.tracking.props.finding import Finding
from handtake.tracking.props.fitting import alike
from handtake.tracking.props.follower import PropFollower
from handtake.tracking.props.path import PropPath
from handtake.tracking.props.turns import untwisted
from handtake.tracking.trail import Trail
from handtake.tracking.view import Member

_MET = 0.005  # metres: where the way back comes this near to the way out, it ends
_PATIENCE = 0.3  # confidence by which the way back may be the worse, summed


@dataclass(frozen=True, eq=False)
class Outward:
    clip: Clip
    frames: Sequence[int]  # the clip's frame for each row
    hands: Mapping[str, tuple[Trail, Pose]]  # each one's trail and model
    progress: Progress
    paths: list[PropPath] = field(default_factory=list)

    def follow(self, prop: Prop, click: Click | None) -> None:
        """Adds its path, if it is found."""
        if (seed := self._clicked(prop, click) if click else self._surveyed(prop)) is None:
            return
        (first, finding), path, count, done = seed, PropPath(prop, len(self.frames)), len(self.frames), 0
        for rows in (range(first, count), range(first - 1, -1, -1)):
            follower = PropFollower(finding, float(self.clip.times[self.frames[first]]), self._company(first)[0])
            if start := path.member(first):
                follower.pose = start.pose
            for place, row in enumerate(rows):
                self.progress(f"Following the prop {prop.name}", done := done + 1, count)
                path.put(row, self._step(follower, row))
                if follower.leapt:
                    self._back(follower.turned_back(), path, rows[:place][::-1])
        self.paths.append(path)

    def _back(self, follower: PropFollower, path: PropPath, rows: range) -> None:
        """It was found again, so what led up to this was wrong or missing. Mend that, as far as this does better."""
        lead = 0.0
        for row in rows:
            old, new = path.member(row), self._step(follower, row)
            if new is None or (old and alike(untwisted(path.prop, new.pose, old.pose), [old.pose], _MET)):
                return
            lead = min(lead + new.confidence - (old.confidence if old else 0.0), _PATIENCE)
            if lead < -_PATIENCE:
                return
            if lead > 0:
                path.put(row, new)

    def _step(self, follower: PropFollower, row: int) -> Member | None:
        frame = self.clip.frame(self.frames[row])
        return follower.step(frame, *self._company(row)) if frame else None

    def _company(self, row: int) -> tuple[dict[str, Pose], list[Member]]:
        poses = {side: trail[row][0].pose(model) for side, (trail, model) in self.hands.items() if trail[row]}
        return poses, [member for path in self.paths if (member := path.member(row))]

    def _clicked(self, prop: Prop, click: Click) -> tuple[int, Finding] | None:
        """Quick motion can ruin a frame's depth and spare its colour, which then tells the prop in other frames."""
        self.progress(f"Finding the prop {prop.name}", 0, 1)
        row, frame = self.frames.index(click.frame), self.clip.frame(click.frame)
        if frame and (findings := free_findings(frame, prop, *self._company(row), click)):
            return row, findings[0]
        if frame is None or frame.color is None:
            return None
        (u,), (v,) = nearest_pixels(frame.camera, click.pixel[None])
        return self._surveyed(prop, frame.color[v, u])

    def _surveyed(self, prop: Prop, color: Array | None = None) -> tuple[int, Finding] | None:
        tips = np.array([row[0].joints[TIPS] for trail, _ in self.hands.values() for row in trail if row])
        return survey(self.clip, self.frames, prop, self._company, tips.reshape(-1, 3), self.progress, color)
