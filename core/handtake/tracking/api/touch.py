"""Making two parts of the hands touch, where a person says that they do."""

from dataclasses import replace

import numpy as np

from handtake.errors import HandtakeError
from handtake.gestures.recognising import Gestures
from handtake.model.anatomy import SIDES
from handtake.model.prop import Prop
from handtake.support.arguments import public
from handtake.support.progress import Progress, silent
from handtake.take.contact import PARTS
from handtake.take.take import Take
from handtake.tracking.api.session import completed
from handtake.tracking.config.offline import TOUCHES
from handtake.tracking.methods.auto import AUTO
from handtake.tracking.offline.arms import following
from handtake.tracking.offline.contact_refinement import close_touches, refine_contacts
from handtake.tracking.offline.known_touches import HandPart, KnownTouch, gap_across


@public
def touch(take: Take, first: str, second: str, *, frames: slice, progress: Progress = silent) -> Take:
    """A new take, in which two parts touch throughout `frames`. It needs no footage.

    Each is a hand, such as "left", or a part of one, such as "right.thumb" or "left.palm". A thumb and a finger of one
    hand meet at their tips.
    """
    ends = _part(take, first), _part(take, second)
    parts = {end.part for end in ends}
    one_hand = ends[0].side == ends[1].side
    if one_hand and (None in parts or len(parts) == 1):
        raise HandtakeError(
            f"{first} cannot touch {second}. Name two parts of it, such as right.thumb and right.index."
        )
    rows = _rows(take, frames, ends)
    reach = take.times[[rows[0], rows[-1]]] + np.array([-1, 1]) * (TOUCHES.ease_s if one_hand else TOUCHES.margin_s)
    span = slice(*np.searchsorted(take.times, reach).tolist())
    span = slice(span.start, max(span.stop, rows.stop))
    inside = range(rows.start - span.start, rows.stop - span.start)
    known = [KnownTouch(*ends, inside, at_tips=one_hand and "thumb" in parts and "palm" not in parts)]
    props = {name: Prop.of(name, m.body.points[m.body.skin], m.body.triangles) for name, m in take.props.items()}
    bodies = {name: motion.rows(span) for name, motion in (take.hands | take.props).items()}
    if take.viewpoints or one_hand:
        seen = {name: motion.moved(np.linalg.inv(take.cameras[span])) for name, motion in bodies.items()}
        seen = refine_contacts(AUTO, seen, props, take.times[span], False, progress, known, not take.viewpoints)
        bodies = {name: motion.moved(take.cameras[span]) for name, motion in seen.items()}
    else:
        bodies = close_touches(AUTO, bodies, props, take.times[span], take.cameras[span], known, progress)
    hands = {}
    for side, motion in take.hands.items():
        parameters = motion.parameters.copy()
        parameters[span] = bodies[side].parameters
        hands[side] = replace(motion, parameters=parameters)
    arms = take.arms and following(take.arms, take.hands, hands)
    return completed(replace(take, bodies=take.bodies | hands, arms=arms), props, Gestures.of(take))


def _part(take: Take, name: str) -> HandPart:
    side, _, part = str(name).strip().lower().partition(".")
    if side not in SIDES or part not in ("", *PARTS):
        raise HandtakeError(
            f"{name!r} is no part of a hand. Write left, right, or such as right.thumb, with {', '.join(PARTS)}."
        )
    if side not in take.hands:
        raise HandtakeError(f"The take has no {side} hand. It has: {', '.join(take.hands) or 'none'}.")
    return HandPart(side, part or None)


def _rows(take: Take, frames: slice, ends: tuple[HandPart, HandPart]) -> range:
    if not isinstance(frames, slice) or not all(isinstance(end, int | None) for end in (frames.start, frames.stop)):
        raise HandtakeError(f"frames cannot be {frames!r}. Give a slice of whole numbers, such as slice(30, 120).")
    stop = np.inf if frames.stop is None else frames.stop
    rows = range(*np.searchsorted(take.frames, (frames.start or 0, stop)).tolist())
    motions = [take.bodies[end.side].moved(np.linalg.inv(take.cameras)) for end in ends]
    both = [row for row in rows if all(motion.present[row] for motion in motions)]
    if not both:
        raise HandtakeError(
            f"No frame of that range has both parts. The take has frames {take.frames[0]} to {take.frames[-1]}."
        )
    for row in both:
        gap = gap_across(motions[0].pose(row), motions[1].pose(row), ends)
        if gap > TOUCHES.max_stated_gap_m:
            raise HandtakeError(
                f"In frame {take.frames[row]} the two are {gap * 1000:.0f} mm apart in the picture, too far to "
                "close. Check the range, or first mend the hand that is wrong there."
            )
    return rows
