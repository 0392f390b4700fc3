"""What is said when tracking finds too little, or something unlikely."""

import warnings
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from handtake.detect.spotter import in_picture
from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.clip import Clip
from handtake.model.anatomy import SIDES
from handtake.model.hand import hand_length
from handtake.observe.sighting import Sighting
from handtake.take.motion import Motion
from handtake.tracking.props.choosing import Click
from handtake.tracking.record import Record

_USUAL_LENGTHS = (0.11, 0.26)  # metres from wrist to fingertip: a small child, and beyond the largest adults
_MOSTLY, _HARDLY, _VOTES = 0.5, 0.15, 8  # shares of the frames, and the fewest that tell
_SURE_OF_SIDE = 2.0  # log odds


def warn_of_size(clip: Clip, bodies: dict[str, Motion]) -> None:
    suspects = "its calibration's unit" if clip.viewpoints else "the clip's depth unit and focal length"
    for side, motion in bodies.items():
        length = hand_length(motion.pose(np.flatnonzero(motion.present)[-1]))
        if not _USUAL_LENGTHS[0] < length < _USUAL_LENGTHS[1]:
            warnings.warn(
                f"The {side} hand in {clip.path} measures {length * 1000:.0f} mm from wrist to fingertip. "
                f"If it is not that long, check {suspects}.",
                HandtakeWarning,
                stacklevel=3,
            )


def warn_of_side(clip: Clip, bodies: dict[str, Motion], record: Record) -> None:
    for side in bodies:
        if record.side_odds(side) < _SURE_OF_SIDE:
            warnings.warn(
                f"The {side} hand in {clip.path} is never seen clearly enough to be sure of its side. "
                "If that is wrong, take in frames where the hand is open, or name it with --hands.",
                HandtakeWarning,
                stacklevel=3,
            )


def warn_of_distance(clip: Clip, sightings: Sequence[Sequence[Sighting]]) -> None:
    """`sightings` are those of each hand in each frame."""
    if len(clip.viewpoints) < 2 and not clip.has_depth:
        said = (
            f"{clip.path} is one colour camera's, so a hand's distance is an estimate, made for a hand of average "
            "size. A second calibrated camera, or depth, would measure it."
        )
    elif (alone := sum(len(each) < 2 for each in sightings)) > _MOSTLY * len(sightings) and len(clip.viewpoints) > 1:
        said = (
            f"In {alone / len(sightings):.0%} of the frames of {clip.path}, only one camera places the hand, so its "
            "distance is an estimate. If others see it too, one has moved since it was calibrated, or they are out "
            "of step, or the unit is wrong: see --sync and --calibration-unit."
        )
    else:
        return
    warnings.warn(said, HandtakeWarning, stacklevel=3)


def warn_of_cameras(
    clip: Clip, hands: Mapping[str, Motion], sightings: Sequence[Mapping[str, Sequence[Sighting]]]
) -> None:
    """Of each that has a hand in its picture, and is hardly ever among those that agree on it."""
    for view, viewpoint in enumerate(clip.viewpoints):
        move = np.linalg.inv(viewpoint.world_from_camera)
        votes = [
            any(each.view == view for each in seen[side])
            for side, motion in hands.items()
            for seen, joints in zip(sightings, motion.joints @ move[:3, :3].T + move[:3, 3], strict=False)
            if seen.get(side) and np.isfinite(joints).all() and in_picture(viewpoint.camera, joints)
        ]
        if len(votes) >= _VOTES and np.mean(votes) < _HARDLY:
            warnings.warn(
                f"The camera {viewpoint.name} of {clip.path} agrees with the others in {np.mean(votes):.0%} of the "
                "frames that should show it a hand. If its view is clear, calibrate again, or check --sync.",
                HandtakeWarning,
                stacklevel=3,
            )


def warn_of_props(clip: Clip, missing: list[str], clicks: Mapping[str, Click]) -> None:
    for name in missing:
        mend = (
            "that the click is on it, in a frame where it is in plain view and not moving fast"
            if name in clicks
            else "then click on it, or give --click NAME=FRAME:X,Y"
        )
        warnings.warn(
            f"The prop {name} was not found in {clip.path}. Check its shape and size, and {mend}."
            + " Without colour, its depth must show its shape well." * (not clip.has_color)
            + " Without depth, its colour must differ from all around it." * (not clip.has_depth),
            HandtakeWarning,
            stacklevel=3,
        )


def no_hand(clip: Clip, sides: Sequence[str], record: Record, props: Collection[str], needs: str) -> HandtakeError:
    if props and any(any(record.hindsight(side)) for side in sides):
        return HandtakeError(
            f"{clip.path} shows a hand, but none fits together with the prop {', '.join(props)}. "
            "Check the prop's size, which may leave the hand no room, and any click."
        )
    others = [side for side in SIDES if side not in sides and any(record.hindsight(side))]
    if others:
        return HandtakeError(f"{clip.path} shows a {others[0]} hand, but no {sides[0]} one. Ask for that, or for any.")
    return HandtakeError(f"No hand was found in {clip.path}. {needs}")
