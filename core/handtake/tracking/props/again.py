"""Second opinions on a prop that is being followed: is it somewhere else, or on another of its sides?"""

from collections.abc import Sequence

from handtake.footage.clip import Frame
from handtake.geometry.rotation import rotvec_from_matrix
from handtake.model.body import POSITION
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.palette import Palette
from handtake.tracking.props.finding import find_prop
from handtake.tracking.props.fitting import PropFit, fit_prop, judged_at
from handtake.tracking.props.turns import other_sides
from handtake.tracking.view import Member

SAME_COLORS = 0.75  # the overlap of two palettes
_FOUND_AGAIN, _FASTEST = 0.5, 1.5  # a merit, and metres a second
_SIDES, _BETTER = 3, 0.7  # how many other sides are fitted, and the share of the misfit that one must come under
_OVERLAP = 0.25  # the share of another prop that is inside this one


def elsewhere(
    frame: Frame, fit: PropFit, last: Pose, away: float, palette: Palette | None, others: Sequence[Member]
) -> PropFit:
    """A good likeness in the prop's colours, that it can have got to in `away` seconds. Otherwise `fit`."""
    prop, hands = fit.sight.prop, fit.sight.around.hands
    for finding in find_prop(
        frame, prop, hands, palette, within=(last.x[POSITION], 2 * prop.field.radius + _FASTEST * away)
    ):
        found, colors = finding.fit, finding.fit.sight.colors(finding.fit.pose)
        same = not (palette and colors) or palette.overlap(Palette.of(*colors)) > SAME_COLORS
        better = finding.merit > _FOUND_AGAIN and found.confidence > fit.confidence
        if same and better and not overlaps(prop, found.pose, others):
            return found
    return fit


def on_another_side(fit: PropFit, palette: Palette | None) -> PropFit:
    """A box that was half hidden may have been followed onto the wrong face, where it fits nearly as well."""
    prop, around, turn = fit.sight.prop, fit.sight.around, fit.pose.transforms[0, :, :3]
    starts = [prop.at(fit.pose.x[POSITION], rotvec_from_matrix(turn @ other)) for other in other_sides(prop)]
    starts.sort(key=lambda start: judged_at(around, prop, start, palette).misfit)
    rivals = [fit_prop(around, prop, start, palette, None) for start in starts[:_SIDES]]
    better = [rival for rival in rivals if rival.misfit < _BETTER * fit.misfit and rival.confidence > fit.confidence]
    return min(better, key=lambda rival: rival.misfit, default=fit)


def overlaps(prop: Prop, pose: Pose, others: Sequence[Member]) -> bool:
    """Whether a good part of another prop is inside this one."""
    insides = (prop.field.distances(o.pose.markers[o.pose.body.balls], pose.transforms[0])[0] < 0 for o in others)
    return any(inside.mean() > _OVERLAP for inside in insides)
