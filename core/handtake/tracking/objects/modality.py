"""What a prop is observed by, and what comes of fitting it. Depth and regions of colour each implement this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.observe.palette import Palette
from handtake.tracking.state import Frameset

Palettes: TypeAlias = Mapping[int, Palette]
"""A prop's colours against those around it, in each camera that has seen it."""

ColorSamples: TypeAlias = dict[int, tuple[Array, ...]]
"""For each camera, colours that are surely the prop's, and those of the rest."""


@dataclass(frozen=True, eq=False)
class ObjectFit:
    pose: Pose
    error: float  # from 0 to 1
    confidence: float
    visible: float  # the share of it that is in sight, summed over the cameras
    covered: float  # the share that something hides. The rest is outside the image
    colors: Callable[[], ColorSamples]
    vacated: float = 0.0  # the share where the depth shows something behind it


@dataclass(frozen=True, eq=False)
class ObjectDetection:
    fit: ObjectFit
    palettes: Palettes
    score: float  # from 0 to 1


@dataclass(frozen=True, eq=False)
class ObjectSearch:
    """What is known of a prop that is looked for."""

    prop: Prop
    hands: Sequence[Pose]
    palettes: Palettes
    click: Array | None = None  # a pixel on it, in the first camera
    within: tuple[Array, float] | None = None  # a place, and the metres from it beyond which it cannot be
    ends_at: Callable[[ObjectDetection], bool] | None = None


class ObjectObservation(Protocol):
    """The images around where a prop is expected."""

    def fit(self, start: Pose, expected: Pose | None) -> ObjectFit:
        """What the images leave open stays as `expected`. The hands stay where they are."""

    def score(self, pose: Pose) -> ObjectFit: ...

    def unmoved(self, pose: Pose, fit: ObjectFit, reached: bool) -> ObjectFit | None:
        """The prop at `pose`, unless `fit` shows that it has left there. A hand may have `reached` it."""


class ObjectModality(Protocol):
    search_intervals_s: tuple[float, float]

    def can_see(self, frameset: Frameset) -> bool: ...

    def is_metric(self, frameset: Frameset) -> bool:
        """Whether it can check a thing's size."""

    def observe(
        self, frameset: Frameset, search: ObjectSearch, starts: Sequence[Pose], others: Sequence[Pose], close: bool
    ) -> ObjectObservation:
        """Around the `starts`, and if `close`, hardly further. The `others` are props."""

    def detect(self, frameset: Frameset, search: ObjectSearch) -> list[ObjectDetection]:
        """Each place where it could be, the best first."""
