"""The way through a clip of several cameras, or of colour alone."""

import warnings
from collections.abc import Mapping, Sequence

from handtake.errors import HandtakeWarning
from handtake.observe.sighting import Sighting
from handtake.progress import Progress
from handtake.take.motion import Motion
from handtake.tracking.complaints import warn_of_cameras, warn_of_distance
from handtake.tracking.follower import Follower
from handtake.tracking.passes import Job
from handtake.tracking.props.lookout import Lookout
from handtake.tracking.record import Record
from handtake.tracking.views.loop import ViewLoop
from handtake.tracking.views.methods import VIEW_METHODS
from handtake.tracking.views.props.lookout import ColorLookout
from handtake.tracking.views.revisit import ViewRevisit
from handtake.tracking.views.whole import whole_views

_NEEDS_MODELS = (
    "Without MediaPipe's hand models, tracking in colour starts only on an open hand with its fingers spread, before "
    "a plain background. To get them, run: handtake models install"
)


class ViewsPass:
    def __init__(self, job: Job) -> None:
        method = VIEW_METHODS[job.method]
        self.job, self.loop = job, ViewLoop(method, job.sides, job.bodies)
        self.goes_back, self.settles, self.omitted = not job.live, method.whole_take, method.omitted
        self.unaided = not (self.loop.spotter.models or (job.clip.has_depth and method.sighted))
        self.sightings: list[dict[str, Sequence[Sighting]]] = []
        props = list(job.props.values()) if job.live else []
        self._by_color, self._by_depth = ColorLookout(props, job.clicks), Lookout(props, job.clicks)

    def step(self, index: int, record: Record) -> list[Follower]:
        clip, time = self.job.clip, float(self.job.clip.times[index])
        shots, hands = clip.shots(index), {f.fit.side: f.fit.pose for f in self.loop.followers if f.confirmed}
        if clip.has_color:
            props = self._by_color.step(shots, index, time, hands)
        else:
            props = self._by_depth.step(shots[0].frame, hands) if shots and shots[0].view == 0 else []
        followers = self.loop.step(shots, time, props)
        self.sightings.append(self.loop.sightings)
        record.add(index, time, followers, props)
        return followers

    def again(self, record: Record, progress: Progress) -> dict[str, Motion]:
        trails = {side: trail for side in self.loop.performers if any(trail := record.hindsight(side))}
        revisit = ViewRevisit(self.job.clip, record.frames, self.loop, trails, self.sightings)
        return whole_views(revisit, list(self.job.props.values()), self.job.clicks, progress)

    def needs(self, record: Record) -> str:
        return _NEEDS_MODELS if self.unaided else "It needs a whole hand in clear view, at least 60 pixels long."

    def advise(self, hands: Mapping[str, Motion]) -> None:
        if self.unaided:
            warnings.warn(_NEEDS_MODELS, HandtakeWarning, stacklevel=3)
        seen = [row[side] for row in self.sightings for side in hands if row.get(side)]
        sighted = self.loop.method.sighted and not self.unaided
        warn_of_distance(self.job.clip, seen if sighted else [])
        if sighted:
            warn_of_cameras(self.job.clip, hands, self.sightings)
