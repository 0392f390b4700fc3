"""What a method is made of."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.model.visibility import CLEARANCE, shown
from handtake.numeric.arrays import Array
from handtake.observe.window import Window
from handtake.solver.system import Term
from handtake.support.lazy import lazy
from handtake.terms.cues import Cues
from handtake.tracking.config.methods import MotionSettings, SolverSettings
from handtake.tracking.modalities.regions import AppearanceModel
from handtake.tracking.modalities.sources import Sources
from handtake.tracking.objects.depth_fit import ObjectTerms, object_terms
from handtake.tracking.objects.depth_segmentation import ObjectSegmentation
from handtake.tracking.state import BodyState, Frameset, HandFit, HandObservation


class Modality(Protocol):
    """The modality that leads: it finds hands, observes those that are followed, and scores their poses."""

    def begin(self, frameset: Frameset, hands: Mapping[str, Pose], upcoming: Frameset | None) -> None:
        """Called with each frame of the forward pass, and where the hands last were.

        Work on the `upcoming` frame may begin. No result may depend on whether it has.
        """

    def detect(self, frameset: Frameset, known: Sequence[Pose]) -> Iterator[list[HandObservation]]:
        """For each hand that is not `known`, an observation as each side that it may be."""

    def observe(self, frameset: Frameset, hand: BodyState, others: Sequence[BodyState]) -> HandObservation | None:
        """The hand that is near `hand.pose`, if it seems to be there."""

    def mirror(self, frameset: Frameset, fit: HandFit) -> HandObservation | None:
        """The same hand as one of the other side, if this modality can tell them apart."""

    def score(self, observation: HandObservation, pose: Pose) -> HandFit: ...


@dataclass(frozen=True, eq=False)
class TermInputs:
    """What one hand's terms are made from."""

    observation: HandObservation
    previous: Pose | None = None
    earlier: Pose | None = None
    elapsed: float = 0.0
    live: bool = False  # of the forward pass, whose jitter is damped as it goes
    sure: bool = False  # a live frame whose estimate is sure, so that it needs nothing for hidden fingers

    @property
    def body(self) -> Body:
        return self.observation.starts[0].body

    @lazy
    def visibility(self) -> Array:
        """The share of each of its collision spheres that the first camera sees, as the fit starts."""
        return shown(self.observation.starts[0], [other.pose for other in self.observation.others], CLEARANCE)


@dataclass(frozen=True, eq=False)
class FrameObservations:
    """All that one solve is over. The keys are places in `bodies`, and a body that has no entry stays put."""

    bodies: Sequence[BodyState]
    hands: Mapping[int, TermInputs]
    objects: Mapping[int, tuple[ObjectSegmentation, Pose]] = field(default_factory=dict)  # with the expected pose
    windows: Sequence[Window] = ()  # of the cameras whose colours are all that there is to go by
    appearance: AppearanceModel = field(default_factory=AppearanceModel)
    free_objects: Sequence[int] = ()  # props that the terms on the windows move too

    @property
    def poses(self) -> list[Pose]:
        return [body.pose for body in self.bodies]


def _no_terms(*_: object) -> list[Term]:
    return []


Stage: TypeAlias = Callable[[Any], None]
"""It changes an `offline.state.OfflineState`."""


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    modality: Callable[[Sources], Modality]
    solver: SolverSettings
    motion: MotionSettings
    hand_terms: Callable[[TermInputs], list[Term]]
    contact_terms: Callable[[TermInputs, BodyState], list[Term]] = _no_terms  # between a hand and another body
    region_terms: Callable[[FrameObservations], list[Term]] = _no_terms
    object_terms: ObjectTerms = object_terms
    stages: Sequence[Stage] = ()  # of the offline pass, up to one path for each hand. A paper's method has none
    finish: Sequence[Stage] = ()  # and from there
    led_by_depth: bool = True  # it is for one depth camera. Otherwise keypoints lead, and depth and regions support
    follows_keypoints: bool = True  # otherwise regions do
    self_scaling: bool = False  # the size is solved in every frame
    erases_objects: bool = False  # from the depth, before a hand is segmented
    well_seen_confidence: float = 1.0  # above which a live frame does not solve a prop again with the hands
    learn_appearance: Callable[[FrameObservations], None] | None = None  # from hands that fit well
    has_own_start: bool = False  # a paper's modality detects hands itself, where it can
    predictor: "Method | None" = None  # that is solved first, for a start
    multi_view: "Method | None" = None  # what stands in for it on other footage than one depth camera's
    monocular: "Method | None" = None  # and on one colour camera's, if a detector can follow hands there
    rival: "Rival | None" = None
    omitted: tuple[type, ...] = ()  # kinds of term or cue that are left out
    needs: str = "It needs a hand in clear view, from 0.2 to 1.5 m away."  # said when it finds none

    def kept(self, terms: list[Term]) -> list[Term]:
        if not self.omitted:
            return terms
        for term in terms:
            if isinstance(term, Cues):
                term.cues = [cue for cue in term.cues if not isinstance(cue, self.omitted)]
        return [term for term in terms if not isinstance(term, self.omitted)]


@dataclass(frozen=True)
class Rival:
    """A second energy, minimised apart. Its pose wins if the `referee` gives it under `favour` times the first's."""

    proposal: Method
    referee: Method
    favour: float
