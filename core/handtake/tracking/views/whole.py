"""The whole-take pass for several cameras: measure each hand, go over the clip both ways, choose a path, smooth it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from handtake.arrays import Array
from handtake.geometry.rotation import unit
from handtake.model.anatomy import TIPS
from handtake.model.body import POSITION
from handtake.model.prop import Prop
from handtake.observe.sighting import Sighting
from handtake.progress import Progress
from handtake.take.motion import Motion, stretches
from handtake.take.smoothing import bridged, smoothed, steady
from handtake.tracking.path import best_path
from handtake.tracking.props.choosing import Click
from handtake.tracking.props.outward import Outward
from handtake.tracking.trail import motion_of
from handtake.tracking.views.props.lookout import outward
from handtake.tracking.views.revisit import ViewRevisit
from handtake.tracking.views.voting import is_measured
from handtake.tracking.whole import believed, prop_motions

_FIRMNESS = 1.5  # landmarks shake more than a fit to depth does
_GUESSED, _MEASURED, _LUNGE = 0.012, 0.0002, 8.0  # the noise of a distance in metres, and metres a second squared


def whole_views(
    again: ViewRevisit, props: Sequence[Prop], clicks: Mapping[str, Click], progress: Progress
) -> dict[str, Motion]:
    """A paper's method only follows its hands back from where they were found, and is not smoothed."""
    loop, times, cameras = again.loop, again.clip.times[list(again.frames)], again.clip.cameras_at(again.frames)
    if not again.trails.keys() & loop.sides:
        return {}
    for prop in sorted(props, key=lambda prop: prop.name not in clicks):
        _follow(again, prop, clicks.get(prop.name), progress)
    for side in again.trails if loop.method.whole_take else ():
        progress(f"Measuring the {side} hand", 0, 1)
        again.measure(side)
    again.backward_and_forward(progress)
    motions = {}
    for side in loop.sides:
        if any(trail := believed(again.trails.get(side, []))):
            motion = motion_of(best_path(trail, times), loop.performers[side].model)
            if loop.method.whole_take:
                motion = _at_a_steady_distance(motion, [row.get(side, ()) for row in again.sightings], times)
                motions[side] = smoothed(bridged(motion.moved(cameras), times), times, progress, _FIRMNESS)
            else:
                motions[side] = motion.moved(cameras)
    return motions | prop_motions(again.props, cameras, times, progress)


def _follow(again: ViewRevisit, prop: Prop, click: Click | None, progress: Progress) -> None:
    """By its colour in every camera. One that has no colour of its own may still show in the first camera's depth."""
    clip, trails = again.clip, again.trails
    tips = np.array([row[0].joints[TIPS] for trail in trails.values() for row in trail if row]).reshape(-1, 3)
    if clip.has_color and (path := outward(clip, again.frames, prop, click, again.company, tips, progress)):
        again.props.append(path)
    elif clip.has_depth:
        hands = {side: (trail, again.loop.performers[side].model) for side, trail in trails.items()}
        Outward(clip, again.frames, hands, progress, again.props).follow(prop, click)


def _at_a_steady_distance(motion: Motion, sightings: Sequence[Sequence[Sighting]], times: Array) -> Motion:
    """Where one colour camera alone sees the hand, it slides along that line of sight to where its neighbours are."""
    parameters = motion.parameters.copy()
    for run in stretches(motion.present):
        guessed = np.array([bool(own) and not is_measured(own) for own in sightings[run]])
        centres = motion.joints[run].mean(1)
        rays = unit(centres - [own[0].origin if own else np.zeros(3) for own in sightings[run]])
        moves = steady(centres, times[run], np.where(guessed, _GUESSED, _MEASURED), _LUNGE) - centres
        parameters[run, POSITION] += guessed[:, None] * rays * (moves * rays).sum(1, keepdims=True)
    return replace(motion, parameters=parameters)
