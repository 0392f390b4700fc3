"""What a method is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.solver.system import Term
from handtake.tracking.view import Eyes, View


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a method's terms are made from."""

    view: View
    body: Body
    previous: Pose | None  # the hand in a neighbouring frame
    elapsed: float  # seconds since that frame


TermList: TypeAlias = Callable[[Evidence], list[Term]]


@dataclass(frozen=True)
class Method:
    name: str
    eyes: Callable[[], Eyes]
    terms: TermList
    rounds: int  # of matching, in a frame
    first_rounds: int  # when a hand has just been found
    lost: float  # the misfit at which a hand is given up
    needs: str = "It needs a hand in clear view, from 0.2 to 1.5 m away."  # said when it finds none
    trial_rounds: int = 0  # that each start gets, before the best is finished
    steps: int = 1  # of the solver, after each matching
    enough: float = 0.0  # a round that lowers the energy by less than this is the last
    self_scaling: bool = False  # the size is solved in every frame, and not settled once
    whole_take: bool = False  # unless live, the clip is gone over again
    steadying: TermList | None = None  # terms that stand in for the whole-take pass's smoothing
