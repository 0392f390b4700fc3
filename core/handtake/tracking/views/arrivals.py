"""A hand that has just been sighted: where it is, and of which side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from handtake.footage.clip import Shot
from handtake.model.anatomy import SIDES
from handtake.tracking.performer import Performer
from handtake.tracking.view import Fit, Member
from handtake.tracking.views.auto import VIEWS_AUTO
from handtake.tracking.views.fitting import fit_sighted
from handtake.tracking.views.placing import placed_by_color
from handtake.tracking.views.voting import Consensus

_RIGHT = 1.0  # log odds for the commoner side. An open hand's outline is the same from its palm and from its back
_ODDS_A_COST, _ODDS_A_SUPPORT = 30.0, 1000.0


@dataclass(frozen=True, eq=False)
class Arrival:
    fit: Fit
    rival: Fit  # of the other side
    lead: float  # log odds


def arrival(
    seen: Consensus, performers: Mapping[str, Performer], priors: Mapping[str, float], plain: Sequence[Shot]
) -> Arrival:
    """`priors` are log odds for each side. The `plain` cameras follow by colour, and so can place it by that."""
    ranked = []
    for side in SIDES:
        fit = first_fit(side, seen, performers[side])
        odds = priors[side] + _RIGHT * (side == "right") + seen.side_odds(side) / 2
        if not seen.measured and any(shot.view == seen.sightings[0].view for shot in plain):
            pose, support = placed_by_color(fit.pose, seen.sightings[0], plain)
            ranked.append((odds + _ODDS_A_SUPPORT * support, replace(fit, pose=pose)))
        else:
            ranked.append((odds - _ODDS_A_COST * fit.cost, fit))
    (worse, rival), (better, fit) = sorted(ranked, key=lambda entry: entry[0])
    return Arrival(fit, rival, better - worse)


def first_fit(side: str, seen: Consensus, performer: Performer) -> Fit:
    resize = seen.measured and not performer.measured
    return fit_sighted(VIEWS_AUTO, Member(side, performer.model), seen, 0.0, resize)[0]
