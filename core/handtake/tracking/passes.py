"""A pass through a clip, and the one for one depth camera."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from handtake.errors import HandtakeError
from handtake.footage.clip import Clip, Frame
from handtake.model.body import Body
from handtake.model.prop import Prop
from handtake.progress import Progress
from handtake.take.motion import Motion
from handtake.tracking.follower import Follower
from handtake.tracking.loop import Loop
from handtake.tracking.methods import METHODS
from handtake.tracking.props.choosing import Click
from handtake.tracking.props.lookout import Lookout
from handtake.tracking.record import Record
from handtake.tracking.whole import whole_take

VIEW_NAMES = ("auto", "anisotropic", "isotropic", "contour")  # of `views.methods`, which is slow to load


@dataclass(frozen=True, eq=False)
class Job:
    clip: Clip
    frames: range
    method: str
    sides: tuple[str, ...]
    live: bool
    bodies: dict[str, Body] | None  # the models of both sides: by default, our own hands
    props: Mapping[str, Prop]
    clicks: Mapping[str, Click]


class Pass(Protocol):
    goes_back: bool  # whether there is an `again`
    settles: bool  # whether bodies are parted, and grips held, at the end
    omitted: tuple[type, ...]

    def step(self, index: int, record: Record) -> list[Follower]:
        """Track one more frame, and add it to the `record`."""

    def again(self, record: Record, progress: Progress) -> dict[str, Motion]:
        """The whole-take pass. The motions are in the clip's world."""

    def needs(self, record: Record) -> str:
        """What to say when it has found no hand."""

    def advise(self, hands: Mapping[str, Motion]) -> None:
        """Warn of what made these less good than they could be."""


def check_method(name: str, clip: Clip) -> None:
    if name not in (names := {*METHODS, *VIEW_NAMES}):
        raise HandtakeError(f"There is no method called {name!r}. Choose from {', '.join(sorted(names))}.")
    if name not in VIEW_NAMES and not is_one_depth_camera(clip):
        has = (
            f"{len(clip.viewpoints)} cameras. Give one camera's folder, or use"
            if clip.has_depth
            else "colour only. Use"
        )
        raise HandtakeError(f"The method {name} needs one depth camera, and {clip.path} has {has} --method auto.")
    if name not in METHODS and not clip.has_color:
        lacks = f"{clip.path} has none" if clip.options.get("color", True) else "--no-color leaves it out"
        raise HandtakeError(f"The method {name} needs colour, and {lacks}. Use --method auto.")


def pass_for(job: Job) -> Pass:
    if job.method in METHODS and is_one_depth_camera(job.clip):
        return DepthPass(job)
    from handtake.tracking.views.passes import ViewsPass  # much, which one depth camera need not load

    return ViewsPass(job)


def is_one_depth_camera(clip: Clip) -> bool:
    return clip.has_depth and len(clip.viewpoints) < 2


class DepthPass:
    def __init__(self, job: Job) -> None:
        method = METHODS[job.method]
        self.job, self.goes_back = job, method.whole_take and not job.live
        self.settles, self.omitted = method.whole_take, method.omitted
        props = [] if self.goes_back else list(job.props.values())
        self.loop = Loop(method, job.sides, bodies=job.bodies, lookout=Lookout(props, job.clicks, method.prop_terms))
        self._upcoming: Frame | None = None

    def step(self, index: int, record: Record) -> list[Follower]:
        clip, following = self.job.clip, index + self.job.frames.step
        frame = self._upcoming if self._upcoming and self._upcoming.index == index else clip.frame(index)
        self._upcoming = clip.frame(following) if following in self.job.frames else None
        followers = self.loop.step(frame, self._upcoming) if frame else []
        record.add(index, float(self.job.clip.times[index]), followers, self.loop.props if frame else [])
        return followers

    def again(self, record: Record, progress: Progress) -> dict[str, Motion]:
        return whole_take(self.job.clip, record, self.loop, list(self.job.props.values()), self.job.clicks, progress)

    def needs(self, record: Record) -> str:
        middle = self.job.clip.frame(record.frames[len(record.frames) // 2])
        seen = f" The depth in frame {middle.index} is {middle.depth_range}." if middle else ""
        return f"{self.loop.method.needs}{seen} Check its depth unit too."

    def advise(self, hands: Mapping[str, Motion]) -> None:
        """Depth needs nothing more."""
