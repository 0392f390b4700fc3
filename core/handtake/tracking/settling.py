"""The last word on a take: nothing passes through anything else, and a finger that grips stays on its spot."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import TypeAlias

import numpy as np
from scipy.ndimage import gaussian_filter1d

from handtake.arrays import Array
from handtake.model.hand import node_points
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.nearness import may_touch
from handtake.progress import Progress
from handtake.solver.levenberg import solve
from handtake.solver.system import Scene, Term, evaluate, placed
from handtake.take.motion import Motion
from handtake.terms.balls import BallCollisions
from handtake.terms.grip import Grip, in_prop, part_vertices
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.pressing import HandCollisions
from handtake.terms.prior import Prior
from handtake.terms.sinking import PropCollisions
from handtake.tracking.starts import with_angles
from handtake.tracking.touching import rigid_pose, touches_of

_FOLLOW, _FOLLOW_SOFTNESS, _KEEP = 0.003, 3.0, 0.25  # to the tracked joints: metres, and so many of those; radians
_PRESS, _GRIP, _GRIP_SOFTNESS = 0.0003, 0.0018, 0.01  # metres
_CREEP = 0.25  # seconds: a finger that moves over a prop more briefly than this is taken not to
_EASE = 0.1  # seconds in which a grip takes hold, and lets go
_ROUNDS = 12
_ENOUGH, _ENOUGH_LIVE = 0.4, 3.0  # gains at which a solve ends: the second leaves about a millimetre more
_STUCK = 60.0  # an energy of collisions: a few vertices that are 4 mm deep

_Hold: TypeAlias = tuple[int, Array, float]  # a vertex, its place in the prop's frame, and how firmly it is held there


def settled(
    omitted: tuple[type, ...],
    bodies: Mapping[str, Motion],
    props: Mapping[str, Prop],
    times: Array,
    live: bool,
    progress: Progress,
) -> dict[str, Motion]:
    """Only the hands give way, as a prop's pose is better known. Grips need later frames, so `live` has none."""
    hands = {side: motion for side, motion in bodies.items() if side not in props}
    parameters = {side: motion.parameters.copy() for side, motion in hands.items()}
    holds = {
        (side, name): _holds(hands[side], props[name], bodies[name], runs, times)
        for (side, name), runs in ({} if live else touches_of(bodies, props, times)).items()
        if name in props
    }
    last: dict[str, Pose] = {}
    for row in range(len(times)):
        progress("Settling", row, len(times))
        there = {name: motion for name, motion in bodies.items() if motion.present[row]}
        poses = {side: motion.pose(row) for side, motion in there.items() if side in hands}
        poses |= {name: rigid_pose(props[name], motion, row) for name, motion in there.items() if name in props}
        held = {pair: rows.get(row, []) for pair, rows in holds.items()}
        last = _settled_frame(omitted, poses, props, held, last, _ENOUGH_LIVE if live else _ENOUGH)
        for side, pose in last.items():
            parameters[side][row] = pose.x
    return dict(bodies) | {side: replace(motion, parameters=parameters[side]) for side, motion in hands.items()}


def _settled_frame(
    omitted: tuple[type, ...],
    poses: dict[str, Pose],
    props: Mapping[str, Prop],
    held: Mapping[tuple[str, str], list[_Hold]],
    last: Mapping[str, Pose],
    enough: float,
) -> dict[str, Pose]:
    """The hands that touch anything. In `poses`, hands come before props. `last` are those of the frame before."""
    names, terms, pressed = list(poses), list[Term](), set[str]()
    for side, name in combinations(names, 2):
        if side not in props and may_touch(poses[side], poses[name]):
            links = _links(props.get(name), held.get((side, name), []))
            terms += placed(
                [term for term in links if not isinstance(term, omitted)], names.index(side), names.index(name)
            )
            pressed |= {side, name} - props.keys()
    if not pressed:
        return {}
    terms += [term for side in sorted(pressed) for term in placed(_as_tracked(poses[side]), names.index(side))]
    free = np.concatenate([(np.arange(len(p.x)) < p.body.size) & (name in pressed) for name, p in poses.items()])
    run = partial(solve, terms=terms, rounds=_ROUNDS, free=free, enough=enough)
    solved = run(list(poses.values()))
    if (stuck := _sinking(solved, terms)) > _STUCK and last.keys() & pressed:
        # A finger that lies across an edge is pushed both ways. From where it last was, it stays outside.
        again = run([with_angles(pose, last[name].angles) if name in last else pose for name, pose in poses.items()])
        solved = again if _sinking(again, terms) < stuck else solved
    return {side: solved[names.index(side)] for side in pressed}


def _sinking(scene: Scene, terms: Sequence[Term]) -> float:
    """The energy of the hands' collisions with props, as they were last matched."""
    return evaluate(scene, [term for term in terms if isinstance(term, PropCollisions)], derivatives=False).energy


def _links(prop: Prop | None, held: list[_Hold]) -> list[Term]:
    if prop is None:
        return [HandCollisions(_PRESS)]
    terms: list[Term] = [PropCollisions(prop.field, _PRESS, corners=not prop.is_ball)]
    if held:
        vertices, places, firmness = map(np.array, zip(*held, strict=True))
        terms.append(Grip(prop, vertices, places, _GRIP / firmness, _GRIP_SOFTNESS, slip=1.0))
    return terms


def _as_tracked(pose: Pose) -> list[Term]:
    body = pose.body
    points = node_points(body)
    return [
        Landmarks(points, pose.markers[points], np.full((len(points), 2), _FOLLOW), 1.0, _FOLLOW_SOFTNESS),
        Prior(body.angles, pose.angles, np.eye(len(pose.angles)) / _KEEP**2),
        Limits(),
        BallCollisions(0.001),
    ]


def _holds(
    hand: Motion, prop: Prop, motion: Motion, runs: list[tuple[int, slice]], times: Array
) -> dict[int, list[_Hold]]:
    """For each row. A place is where its vertex is around that time, so a finger may still roll, and really slide."""
    holds: dict[int, list[_Hold]] = {}
    window = max(_CREEP / np.median(np.diff(times)) if len(times) > 1 else 0.0, 1.0) / 2
    for part, run in runs:
        if part == 0:  # the palm lies where the fingers put it
            continue
        rows, own = range(run.start, run.stop), part_vertices(hand.body)[part]
        skins = np.array(
            [in_prop(hand.pose(row).vertices[own], rigid_pose(prop, motion, row)) for row in rows], np.float32
        )
        for row, skin in zip(rows, gaussian_filter1d(skins, window, axis=0, mode="nearest").astype(float), strict=True):
            touching = prop.field.distances(skin, np.eye(4)[:3].copy())[0].argmin()
            ends = [abs(times[row] - times[end]) for end in (run.start - 1, run.stop) if 0 <= end < len(times)]
            holds.setdefault(row, []).append((own[touching], skin[touching], min([_EASE, *ends]) / _EASE))
    return holds
