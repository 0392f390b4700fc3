"""What a method for several cameras is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from handtake.arrays import Array
from handtake.footage.clip import Shot
from handtake.observe.sighting import Sighting
from handtake.observe.window import Window
from handtake.solver.system import Term
from handtake.terms.cues import Cues
from handtake.tracking.view import Member, View
from handtake.tracking.views.looks import Looks


@dataclass(frozen=True, eq=False)
class Moment:
    """What a method's terms are made from. The scene is the `members`: the hands, and then the props."""

    members: Sequence[Member]
    elapsed: float = 0.0  # seconds since each member's `previous`
    sightings: Mapping[str, Sequence[Sighting]] = field(default_factory=dict)  # of each hand, that were not voted out
    depths: Mapping[str, Sequence[tuple[Shot, View]]] = field(default_factory=dict)  # the same, cut out of the depth
    windows: Sequence[Window] = ()  # of the pictures whose colours are all that there is to go by
    looks: Looks = field(default_factory=Looks)

    @property
    def hands(self) -> list[tuple[int, Member]]:
        return [(k, member) for k, member in enumerate(self.members) if member.prop is None]

    @property
    def posing(self) -> Array:
        """Marks the parameters of the hands' poses. Props stay where their own follower put them."""
        return np.concatenate([(np.arange(len(m.pose.x)) < m.pose.body.size) & (m.prop is None) for m in self.members])


@dataclass(frozen=True)
class ViewMethod:
    name: str
    terms: Callable[[Moment], list[Term]]
    rounds: int  # of matching, in a frame
    steps: int = 1  # of the solver, after each matching
    enough: float = 0.0  # a round that lowers the energy by less than this is the last
    sighted: bool = False  # it looks for landmarks in every frame, and not only to start
    whole_take: bool = False  # unless live, the clip is gone over again
    restarts: int = 0  # annealed samples that are tried in a frame that fits badly
    learn: Callable[[Moment], None] | None = None  # adds what it needs to the looks, from hands that fit well
    omitted: tuple[type, ...] = ()  # kinds of term or cue to leave out, to measure what they add

    def made(self, moment: Moment) -> list[Term]:
        terms = [term for term in self.terms(moment) if not isinstance(term, self.omitted)]
        for term in (term for term in terms if isinstance(term, Cues)):
            term.cues = [cue for cue in term.cues if not isinstance(cue, self.omitted)]
        return terms
