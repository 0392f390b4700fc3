"""What a method knows about one hand in one frame, and what it makes of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from handtake.arrays import Array
from handtake.detect.fingertips import Fingertip
from handtake.detect.guess import Guess
from handtake.detect.layout import hand_centre
from handtake.footage.clip import Frame
from handtake.lazy import lazy
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette
from handtake.observe.patch import HAND, Patch
from handtake.observe.quadtree import Mixture, quadtree
from handtake.observe.sighting import Marks, Sighting
from handtake.observe.skin import Skin
from handtake.terms.touch import Pairs

_MARKED = 0.9  # the sureness of a confident fit to landmarks
_UNCLEAR, _CLARITY_A_CHANCE = 0.75, 30.0  # the presence of landmarks that says nothing, and clarity for each unit more


@dataclass(frozen=True, eq=False)
class Member:
    """One of the bodies in a frame."""

    name: str
    pose: Pose
    previous: Pose | None = None  # in a neighbouring frame
    prop: Prop | None = None  # a hand has none
    palette: Palette | None = None
    resting: bool = False  # it is exactly where it was in a neighbouring frame
    confidence: float = 0.0
    settled: bool = False  # its own pixels have placed it so surely that a hand would add nothing
    earlier: Pose | None = None  # in the frame beyond `previous`
    touches: Mapping[str, Pairs] = field(default_factory=dict)  # of a prop, by each hand, in that frame


@dataclass(frozen=True, eq=False)
class View:
    """A hand cut out of a frame."""

    side: str
    patch: Patch
    starts: list[Pose]
    guess: Guess | None = None
    fingertips: Sequence[Fingertip] = ()
    others: Sequence[Member] = ()  # that are in its way
    skin: Skin | None = None  # the performer's colour, once it is known
    parts: Array | None = None  # (H, W, 6): the chance that each of the patch's pixels is the palm's, and each digit's
    earlier: Pose | None = None  # the hand two frames away
    sighting: Sighting | None = None  # its landmarks in the colour picture

    @lazy
    def mixture(self) -> Mixture:
        return quadtree(self.patch, self.patch.labels == HAND, self.parts)


@dataclass(frozen=True, eq=False)
class Fit:
    side: str
    pose: Pose
    misfit: float  # 0 if a render of the pose is just like the picture, and 1 if it is nothing like it
    cost: float  # what fits of one view are chosen by
    confidence: float
    guess: Guess | None = None
    paired: bool = False  # solved together with the other hand
    hidden: bool = False  # behind other bodies, so that the picture says next to nothing of it
    marks: Sequence[Marks] = ()  # from each colour camera that it was fitted to

    @property
    def side_odds(self) -> float:
        """The log odds, by the detectors, that it is of its side."""
        by_depth = self.guess.side_odds * (self.guess.sureness if self.marks else 1.0) if self.guess else 0.0
        return by_depth + sum(marks.side_odds(self.side) for marks in self.marks)

    @property
    def clarity(self) -> float | None:
        """Above 0 for what is plainly a hand. None if no detector looked at it."""
        opinions = [self.guess.clarity] if self.guess else []
        if self.marks:
            opinions.append(_CLARITY_A_CHANCE * sum(marks.presence - _UNCLEAR for marks in self.marks))
        return max(opinions, default=None)

    @property
    def sureness(self) -> float:
        """How far this frame speaks for itself, so that its neighbours need not."""
        return max(self.guess.sureness if self.guess else 0.0, _MARKED * bool(self.marks) * self.confidence)

    @property
    def centre(self) -> Array:
        return hand_centre(self.pose.joints)


class Eyes(Protocol):
    """How a method finds hands, and cuts them out of a frame."""

    without_props: bool  # whether props are taken out of a frame before they look at it

    def see(self, frame: Frame, hands: Mapping[str, Pose], upcoming: Frame | None) -> None:
        """Called once with each frame of a forward pass, and where the hands last were.

        If the next frame is there already, work on it may begin. No result may depend on that.
        """

    def search(self, frame: Frame, known: Sequence[Array], models: dict[str, Pose]) -> Iterator[list[View]]:
        """For each hand that is not at one of the `known` centres, a view of it as either side.

        `models` give the size and shape to start each side with.
        """

    def follow(self, frame: Frame, side: str, near: Pose) -> View | None:
        """The hand that is near a known pose, if it seems to be there."""

    def mirror(self, frame: Frame, side: str, other: Pose, body: Body) -> View | None:
        """The hand that was fitted as `other`, seen as one of the opposite `side`, if these eyes can tell."""
