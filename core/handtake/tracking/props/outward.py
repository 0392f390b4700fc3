"""Props in a whole take: each is followed both ways from the frame in which it is plainest."""

from collections.abc import Mapping, Sequence

import numpy as np

from handtake.footage.clip import Clip
from handtake.model.anatomy import TIPS
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.progress import Progress
from handtake.tracking.props.choosing import Click, free_findings, survey
from handtake.tracking.props.finding import Finding
from handtake.tracking.props.follower import PropFollower
from handtake.tracking.props.path import PropPath
from handtake.tracking.trail import Trail
from handtake.tracking.view import Member


def prop_paths(
    clip: Clip,
    frames: Sequence[int],
    props: Sequence[Prop],
    clicks: Mapping[str, Click],
    hands: Mapping[str, tuple[Trail, Pose]],
    progress: Progress,
) -> list[PropPath]:
    """Of those that are found. `hands` gives each one's trail and model."""
    paths: list[PropPath] = []
    tips = np.array([row[0].joints[TIPS] for trail, _ in hands.values() for row in trail if row]).reshape(-1, 3)

    def company(row: int) -> tuple[dict[str, Pose], list[Member]]:
        poses = {side: trail[row][0].pose(model) for side, (trail, model) in hands.items() if trail[row]}
        return poses, [member for path in paths if (member := path.member(row))]

    def clicked(prop: Prop, click: Click) -> tuple[int, Finding] | None:
        progress(f"Finding the prop {prop.name}", 0, 1)
        row, frame = frames.index(click.frame), clip.frame(click.frame)
        return next(((row, found) for found in free_findings(frame, prop, *company(row), click)), None) if frame else None

    for prop in sorted(props, key=lambda prop: prop.name not in clicks):
        click = clicks.get(prop.name)
        if seed := clicked(prop, click) if click else survey(clip, frames, prop, company, tips, progress):
            (first, finding), path, done = seed, PropPath(prop, len(frames)), 0
            for rows in (range(first, len(frames)), range(first - 1, -1, -1)):
                follower = PropFollower.of(finding, float(clip.times[frames[first]]), company(first)[0])
                if start := path.member(first):
                    follower.pose = start.pose
                for row in rows:
                    progress(f"Following the prop {prop.name}", done := done + 1, len(frames))
                    if frame := clip.frame(frames[row]):
                        path.put(row, follower.step(frame, *company(row)))
            paths.append(path)
    return paths
