"""Following hands through colour pictures with no landmarks, and learning what that needs when a hand is found."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from handtake.footage.clip import Shot
from handtake.model.pose import Pose
from handtake.observe.window import Window, windows_of
from handtake.odds import chance
from handtake.solver.levenberg import solve
from handtake.solver.system import moved, placed
from handtake.terms.contours import Edges
from handtake.terms.cues import Cues
from handtake.terms.prior import Prior
from handtake.tracking.view import Fit, Member
from handtake.tracking.views.auto import VIEWS_AUTO
from handtake.tracking.views.looks import Looks, misfits
from handtake.tracking.views.method import Moment, ViewMethod

LOST, POOR, _GOOD = 0.7, 0.35, 0.3  # misfits: given up, tried again, and learned from
_ODDS, _ODDS_A_MISFIT = 3.0, 9.0
_SEEN = 0.002  # square metres of a hand, in all cameras
_SHAPE_SIGMA, _SHAPE_SOFTNESS, _SHAPE_ROUNDS = 0.004, 0.003, 12  # metres
_HEAT = 0.02, 0.002  # misfits, at the start of annealing and at its end
_JOLT = 0.008, 0.12, 0.25  # metres, radians of the whole hand, and radians of a joint


def windows_around(
    shots: Sequence[Shot], members: Sequence[Member], looks: Looks, before: Sequence[Shot] = ()
) -> list[Window]:
    hands = [np.vstack([m.pose.joints, (m.previous or m.pose).joints]) for m in members if m.prop is None]
    earlier = {shot.view: shot for shot in before}
    return [w for shot in shots for w in windows_of(shot, hands, looks.palettes.get(shot.view), earlier.get(shot.view))]


def followed(method: ViewMethod, moment: Moment) -> list[Fit]:
    """A fit for each hand. Where one fits badly, it starts again from the best of some annealed samples."""
    terms, start = method.made(moment), [member.pose for member in moment.members]

    def refined(scene: list[Pose]) -> list[Pose]:
        return solve(scene, terms, method.rounds, method.steps, moment.posing, enough=method.enough)

    scene = refined(start)
    errors, areas = misfits(moment.windows, scene)
    for k, _ in moment.hands if method.restarts else ():
        if errors[k] > POOR and areas[k] > _SEEN:
            rival = refined(_annealed(moment.windows, scene, k, method.restarts))
            if (again := misfits(moment.windows, rival))[0][k] < errors[k]:
                scene, (errors, areas) = rival, again
    fits = []
    for k, hand in moment.hands:
        error = float(errors[k]) if areas[k] > _SEEN else 1.0
        fits.append(Fit(hand.name, scene[k], error, error, chance(_ODDS - _ODDS_A_MISFIT * error)))
    if all(fit.misfit < _GOOD for fit in fits):
        _learn(method, _at(moment, scene))
    return fits


def introduced(method: ViewMethod, moment: Moment, shaped: Container[str] = ()) -> list[Pose]:
    """The scene, with the size and shape of the hands that are new fitted to their outlines as well as their landmarks.

    A new hand has no `previous`, and one that is `shaped` already keeps its shape. Afterwards, the looks have all
    that `method` needs to follow it.
    """
    scene, free = [member.pose for member in moment.members], []
    for member in moment.members:
        body = member.pose.body
        free.append(np.full(body.shape.stop, member.prop is None and member.previous is None))
        free[-1][body.size :] &= member.name not in shaped
        free[-1][body.size] &= len({window.view for window in moment.windows}) > 1
    for _ in range(2):
        for window in moment.windows:
            moment.looks.learn(window, scene)
        moment = replace(
            moment, windows=[replace(w, palette=moment.looks.palettes.get(w.view)) for w in moment.windows]
        )
        terms = [
            *VIEWS_AUTO.made(replace(moment, windows=())),
            Cues(moment.windows, [Edges(_SHAPE_SIGMA)], _SHAPE_SOFTNESS),
        ]
        terms += [term for k, hand in moment.hands for term in placed([Prior.human_shape(hand.pose.body)], k)]
        scene = solve(scene, terms, _SHAPE_ROUNDS, 1, np.concatenate(free))
    _learn(method, _at(moment, scene))
    return scene


def _at(moment: Moment, scene: Sequence[Pose]) -> Moment:
    return replace(moment, members=[replace(m, pose=pose) for m, pose in zip(moment.members, scene, strict=True)])


def _learn(method: ViewMethod, moment: Moment) -> None:
    for window in moment.windows:
        moment.looks.learn(window, [member.pose for member in moment.members])
    if method.learn:
        method.learn(moment)


def _annealed(windows: Sequence[Window], scene: list[Pose], k: int, samples: int) -> list[Pose]:
    """Ballan 2012, section 4.3. Each sample jolts the whole hand, or a few of its joints."""
    rng, body = np.random.default_rng(0), scene[k].body
    now = best = scene
    error = least = misfits(windows, scene)[0][k]
    for heat in np.geomspace(*_HEAT, samples):
        step, cooled = np.zeros(len(scene[k].x)), np.sqrt(heat / _HEAT[0])
        if rng.random() < 0.5:
            step[:6] = rng.normal(0, np.repeat(_JOLT[:2], 3) * cooled)
        else:
            angles = now[k].angles + rng.normal(0, _JOLT[2], len(now[k].angles)) * (
                rng.random(len(now[k].angles)) < 0.2
            )
            step[body.angles] = angles.clip(*body.skeleton.limits.T) - now[k].angles
        trial = [*now[:k], *moved([now[k]], step), *now[k + 1 :]]
        if (value := misfits(windows, trial)[0][k]) < error - heat * np.log(rng.random()):
            now, error = trial, value
        if error < least:
            best, least = now, error
    return best
