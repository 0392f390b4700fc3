"""Tracking a clip."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from handtake.arguments import public
from handtake.errors import FootageLost, HandtakeError
from handtake.footage.clip import Clip
from handtake.footage.opening import open_clip
from handtake.footage.several import SeveralClip
from handtake.gestures.recognising import Gestures
from handtake.model.anatomy import SIDES
from handtake.model.body import Body
from handtake.model.declared import Shape, declared_props, files_of
from handtake.model.pose import Pose
from handtake.progress import Progress, silent
from handtake.rigging.binding import Binding
from handtake.rigging.files import bind_file
from handtake.take.motion import Motion
from handtake.take.take import Take
from handtake.tracking.complaints import no_hand, warn_of_props, warn_of_side, warn_of_size
from handtake.tracking.passes import VIEW_NAMES, Job, check_method, pass_for
from handtake.tracking.props.choosing import checked_clicks
from handtake.tracking.props.turns import without_spin
from handtake.tracking.record import Record
from handtake.tracking.settling import settled
from handtake.tracking.touching import contacts_of, touches_of
from handtake.tracking.tracker import sides_named
from handtake.tracking.views.units import in_metres


class Interrupted(KeyboardInterrupt):
    """Tracking was stopped after it had found a hand. `take` holds the frames tracked so far."""

    def __init__(self, take: Take) -> None:
        super().__init__()
        self.take = take


@public
def track(
    clip: str | os.PathLike[str] | Clip,
    *,
    hands: str = "auto",
    method: str = "auto",
    live: bool = False,
    frames: slice | None = None,
    rig: str | os.PathLike[str] | Mapping[str, Binding] | None = None,
    bones: Mapping[str, str] | None = None,
    props: Mapping[str, Shape] | None = None,
    clicks: Mapping[str, tuple[int, float, float]] | None = None,
    gestures: Gestures | None = None,
    progress: Progress = silent,
    watch: Callable[[int, dict[str, Pose]], None] | None = None,
) -> Take:
    """Find and follow the hands in a clip, or in `frames` of it. With `live`, each frame uses only earlier ones.

    `rig` is a file with a skinned hand to track with, and `bones` names any of its bones that are not recognised.
    `props` gives each rigid thing to track its shape, such as {"ball": "sphere:0.03"}, and `clicks` gives any of
    them a frame, and the column and row of a pixel on it. `gestures` has any that were taught.
    `watch` is called with each frame's number and hands, as the first pass finds them.

    Raises `HandtakeError` if the clip cannot be read or shows no hand.
    """
    clip = clip if isinstance(clip, Clip) else open_clip(clip, progress=progress)
    indices, sides, record = frame_range(clip, frames), sides_named(hands), Record()
    things = {prop.name: prop for prop in declared_props(props or {})}
    clicked = checked_clicks(clicks or {}, things, clip.camera, indices)
    check_method(method, clip)
    models = models_of(rig, bones or {}, progress)
    clip = in_metres(clip, indices, progress) if isinstance(clip, SeveralClip) else clip
    work = pass_for(Job(clip, indices, method, sides, live, models, things, clicked))
    settings = {"method": method, "hands": hands, "live": live} | clip.options
    files = files_of((props or {}).values()) + ([Path(rig)] if isinstance(rig, str | os.PathLike) else [])
    if files:
        settings["inputs"] = [str(file.absolute()) for file in files]

    def take_of(bodies: dict[str, Motion]) -> Take:
        numbers = np.array(record.frames)
        contacts = contacts_of(touches_of(bodies, things, clip.times[numbers]), clip.times[numbers])
        take = Take(
            numbers,
            clip.times[numbers],
            clip.fps / indices.step,
            clip.camera,
            bodies,
            str(clip.path.absolute()),
            settings,
            clip.world_from_camera.copy(),
            None if clip.camera_path is None else clip.cameras_at(record.frames),
            clip.upright_from_world.copy(),
            contacts,
            clip.viewpoints if len(clip.viewpoints) > 1 else (),
        )
        return (gestures or Gestures()).marked(take)

    def so_far() -> dict[str, Motion]:
        bodies = {name: motion.moved(clip.cameras_at(record.frames)) for name, motion in record.live(sides).items()}
        return bodies | {name: without_spin(prop, bodies[name]) for name, prop in things.items() if name in bodies}

    def first_pass() -> Take | None:
        settings["live"] = True
        bodies = so_far()
        return take_of(bodies) if bodies.keys() - things.keys() else None

    try:
        for done, index in enumerate(indices):
            progress("Tracking", done, len(indices))
            followers = work.step(index, record)
            if watch:
                watch(index, {f.fit.side: f.fit.pose for f in followers if f.confirmed and f.fit.side in sides})
        bodies = work.again(record, progress) if work.goes_back else so_far()
        if work.settles and len(bodies) > 1:
            bodies = settled(work.omitted, bodies, things, np.array(record.times), live, progress)
    except KeyboardInterrupt:
        if kept := first_pass():
            raise Interrupted(kept) from None
        raise
    except FootageLost as loss:
        loss.take = first_pass()
        raise
    take = take_of(bodies)
    if not take.hands:
        raise no_hand(clip, sides, record, things, work.needs(record))
    warn_of_size(clip, take.hands)
    work.advise(take.hands)
    if len(sides) > 1 and method in VIEW_NAMES:  # the others keep no count of the evidence
        warn_of_side(clip, take.hands, record)
    warn_of_props(clip, [name for name in things if name not in bodies], clicked)
    return take


def models_of(
    rig: str | os.PathLike[str] | Mapping[str, Binding] | None, bones: Mapping[str, str], progress: Progress
) -> dict[str, Body] | None:
    """A rig's hands. One that it lacks is the other's mirror image."""
    if rig is None:
        if bones:
            raise HandtakeError("Bones were named, but no rig. Give the rig's file too, with --rig.")
        return None
    progress("Reading the rig", 0, 1)
    bindings = rig if isinstance(rig, Mapping) else bind_file(Path(rig), bones)
    other = next(iter(bindings.values())).body
    return {side: bindings[side].body if side in bindings else other.mirrored() for side in SIDES}


def frame_range(clip: Clip, frames: slice | None) -> range:
    try:
        indices = range(len(clip))[slice(None) if frames is None else frames]
    except (TypeError, ValueError, IndexError):
        indices = None
    if not isinstance(indices, range):
        raise HandtakeError(f"frames cannot be {frames!r}. Give a slice of whole numbers, such as slice(30, 120).")
    if not indices or indices.step < 0:
        raise HandtakeError(
            f"{clip.path} has frames 0 to {len(clip) - 1}, and the range chooses none of them in order. "
            f"Give one such as 0:{len(clip)}."
        )
    return indices
