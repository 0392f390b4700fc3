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
from handtake.take.motion import blend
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
    known = KnownTouch(*ends, _rows(take, frames, ends), at_tips=one_hand and "thumb" in parts and "palm" not in parts)
    return completed(with_touch(take, known, progress, range(len(take.frames))), props_of(take), Gestures.of(take))


def with_touch(take: Take, known: KnownTouch, progress: Progress, within: range) -> Take:
    """It fades in and out, but changes only the rows `within`."""
    margin = TOUCHES.margin_s if known.between_hands else TOUCHES.ease_s
    away = np.maximum(take.times[known.rows[0]] - take.times, take.times - take.times[known.rows[-1]]).clip(0)
    near = [row for row in np.flatnonzero(away < margin).tolist() if row in within]
    span = slice(near[0], near[-1] + 1)
    touches = [replace(known, rows=range(known.rows.start - span.start, known.rows.stop - span.start))]
    times = take.times[span]
    cameras = take.cameras[span]
    bodies = {name: motion.rows(span) for name, motion in (take.hands | take.props).items()}
    if known.between_hands and not take.viewpoints:
        bodies = close_touches(AUTO, bodies, props_of(take), times, cameras, touches, progress)
    else:
        seen = {name: motion.moved(np.linalg.inv(cameras)) for name, motion in bodies.items()}
        seen = refine_contacts(AUTO, seen, props_of(take), times, False, progress, touches, not take.viewpoints)
        bodies = {name: motion.moved(cameras) for name, motion in seen.items()}
    shares = (1 + np.cos(np.pi * away[span] / margin * known.between_hands)) / 2
    hands = {}
    for side, motion in take.hands.items():
        parameters = motion.parameters.copy()
        parameters[span] = blend(parameters[span], bodies[side].parameters, shares)
        hands[side] = replace(motion, parameters=parameters)
    return replace(take, bodies=take.bodies | hands, arms=take.arms and following(take.arms, take.hands, hands))


def props_of(take: Take) -> dict[str, Prop]:
    return {name: Prop.of(name, m.body.points[m.body.skin], m.body.triangles) for name, m in take.props.items()}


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
    if not 0 <= (frames.start or 0) < stop:
        raise HandtakeError(
            f"The range {frames.start}:{frames.stop} has no frame. Give its first frame, and one past its last."
        )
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
