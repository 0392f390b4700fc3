"""What a method is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from handtake.arrays import Array
from handtake.lazy import lazy
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.model.visibility import CLEARANCE, shown
from handtake.solver.system import Term, evaluate
from handtake.tracking.props.fitting import PropTerms, prop_terms
from handtake.tracking.view import Eyes, Member, View


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a method's terms are made from."""

    view: View
    body: Body
    previous: Pose | None  # the hand in a neighbouring frame
    elapsed: float  # seconds since that frame
    sure: bool = False  # a live frame whose guess is sure, so that it needs nothing for fingers that are hidden

    @lazy
    def shown(self) -> Array:
        """The share of each ball that is in sight, as the fit starts."""
        return shown(self.view.starts[0], [other.pose for other in self.view.others], CLEARANCE)


TermList: TypeAlias = Callable[[Evidence], list[Term]]


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    eyes: Callable[[], Eyes]
    terms: TermList
    rounds: int  # of matching, in a frame
    first_rounds: int  # when a hand has just been found
    lost: float  # the misfit at which a hand is given up
    needs: str = "It needs a hand in clear view, from 0.2 to 1.5 m away."  # said when it finds none
    trial_rounds: int = 0  # that each start gets, before the best is finished
    sure_rounds: int = 0  # if not 0, all that a live frame gets whose one start lies on a sure guess
    steps: int = 1  # of the solver, after each matching
    enough: float = 0.0  # a round that lowers the energy by less than this is the last
    self_scaling: bool = False  # the size is solved in every frame, and not settled once
    whole_take: bool = False  # unless live, the clip is gone over again
    links: Callable[[Evidence, Member], list[Term]] = lambda given, other: []  # between a hand and another body
    prop_terms: PropTerms = prop_terms
    sure_prop: float = 1.0  # the confidence above which a live frame does not solve a prop again with the hands
    starter: "Method | None" = None  # what finds the first pose and the size, if this cannot
    rescuer: "Method | None" = None  # what fits a finger again that this has left in empty space
    rival: "Rival | None" = None
    steadying: TermList | None = None  # terms that stand in for the whole-take pass's smoothing
    omitted: tuple[type, ...] = ()  # kinds of term to leave out, to measure what they add

    def kept(self, terms: list[Term]) -> list[Term]:
        return [term for term in terms if not isinstance(term, self.omitted)]

    def solved(self, terms_of: Callable[["Method"], list[Term]], run: Callable[[list[Term]], list[Pose]]) -> list[Pose]:
        """`run` with this method's terms, and with any rival's: Sridhar 2016, equations 6.1 and 6.2."""
        own = run(self.kept(terms_of(self)))
        if self.rival is None:
            return own
        other, referee = run(self.kept(terms_of(self.rival.proposal))), terms_of(self.rival.referee)
        ours, theirs = (evaluate(scene, referee, derivatives=False).energy for scene in (own, other))
        return other if theirs < self.rival.favour * ours else own


@dataclass(frozen=True)
class Rival:
    """A second energy, minimised apart. Its pose wins if the `referee` gives it under `favour` times the first's."""

    proposal: Method
    referee: Method
    favour: float
