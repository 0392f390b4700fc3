"""The last word on a take: nothing passes through anything else, known touches close, and a grip stays on its spot."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations
from typing import TypeAlias

import numpy as np
from scipy.ndimage import gaussian_filter1d

from handtake.model.anatomy import SIDES
from handtake.model.hand import node_points
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array
from handtake.observe.proximity import may_touch
from handtake.solver.levenberg import solve
from handtake.solver.system import Scene, Term, evaluate, placed
from handtake.support.progress import Progress
from handtake.take.motion import Motion
from handtake.terms.grip import Grip, in_prop, part_vertices
from handtake.terms.hand_collision import HandCollisions
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.object_collision import ObjectCollisions
from handtake.terms.prior import Prior
from handtake.terms.self_collision import SelfCollisions
from handtake.tracking.config.offline import CONTACTS, TOUCHES
from handtake.tracking.methods.method import Method
from handtake.tracking.modalities.starts import with_angles
from handtake.tracking.offline.known_touches import KnownTouch
from handtake.tracking.offline.sliding import slid
from handtake.tracking.offline.spikes import without_spikes
from handtake.tracking.offline.touches import poses_at, rigid_pose, touches_of

_Grip: TypeAlias = tuple[int, Array, float]  # a vertex, its place in the prop's frame, and how firmly it is held there


def refine_contacts(
    method: Method,
    bodies: Mapping[str, Motion],
    props: Mapping[str, Prop],
    times: Array,
    live: bool,
    progress: Progress,
    touches: Sequence[KnownTouch] = (),
    by_sight: bool = False,
) -> dict[str, Motion]:
    """Hands come before props in `bodies`. Only they give way, as a prop's pose is better known.

    Grips need later frames, so a `live` take has none. With `by_sight`, the bodies are in the frame of one camera, and
    give way most along its line of sight.
    """
    grips = {
        (side, name): _grips(bodies[side], props[name], bodies[name], runs, times)
        for (side, name), runs in ({} if live else touches_of(bodies, props, times)).items()
        if name in props
    }
    min_gain = CONTACTS.live_min_gain if live else CONTACTS.min_gain

    def resolved(given: Mapping[str, Motion], rows: Iterable[int]) -> dict[str, Motion]:
        parameters = {side: motion.parameters.copy() for side, motion in given.items() if side not in props}
        last: dict[str, Pose] = {}
        for row in rows:
            progress("Resolving contacts", row, len(times))
            held = {pair: own.get(row, []) for pair, own in grips.items()}
            shares = {touch: share for touch in touches if (share := touch.share(times, row))}
            last = _refined(method, poses_at(given, props, row), props, held, shares, last, min_gain, by_sight)
            for side, pose in last.items():
                parameters[side][row] = pose.x
        return {**given, **{side: replace(given[side], parameters=own) for side, own in parameters.items()}}

    refined = resolved(bodies, range(len(times)))
    if live:
        return refined
    # A finger may have gone round the other way in one frame. It starts again from between its neighbours.
    even = {side: without_spikes(motion, times) for side, motion in refined.items() if side not in props}
    changed = [(np.abs(motion.parameters - refined[side].parameters) > 0).any(1) for side, motion in even.items()]
    return resolved(refined | even, np.flatnonzero(np.any(changed, 0)).tolist())


def close_touches(
    method: Method,
    bodies: Mapping[str, Motion],
    props: Mapping[str, Prop],
    times: Array,
    cameras: Array,
    touches: Sequence[KnownTouch],
    progress: Progress,
) -> dict[str, Motion]:
    """`refine_contacts` for what one camera saw, after two hands have slid to where they fit."""
    seen = {name: motion.moved(np.linalg.inv(cameras)) for name, motion in bodies.items()}
    if seen.keys() >= set(SIDES):
        seen |= slid(seen, times, touches)
    refined = refine_contacts(method, seen, props, times, False, progress, touches, by_sight=True)
    return {name: motion.moved(cameras) for name, motion in refined.items()}


def _refined(
    method: Method,
    poses: dict[str, Pose],
    props: Mapping[str, Prop],
    held: Mapping[tuple[str, str], list[_Grip]],
    shares: Mapping[KnownTouch, float],
    last: Mapping[str, Pose],
    min_gain: float,
    by_sight: bool,
) -> dict[str, Pose]:
    """The hands that touch anything in one frame. `last` are those of the frame before."""
    place = {name: k for k, name in enumerate(poses)}
    terms: list[Term] = []
    touching: set[str] = set()
    for touch, share in shares.items():
        sides = touch.first.side, touch.second.side
        if poses.keys() >= set(sides):
            terms += placed([touch.term(poses, share)], *(place[side] for side in sides))
            touching.update(sides)
    for side, name in combinations(poses, 2):
        if side not in props and (touching >= {side, name} or may_touch(poses[side], poses[name])):
            terms += placed(
                method.kept(_contact_terms(props.get(name), held.get((side, name), []))), place[side], place[name]
            )
            touching |= {side, name} - props.keys()
    if not touching:
        return {}

    def near(scene: Scene) -> list[Term]:
        own = (placed(_as_tracked(scene[place[side]], by_sight), place[side]) for side in sorted(touching))
        return [*terms, *chain.from_iterable(own)]

    free = np.concatenate(
        [np.arange(len(pose.x)) < pose.body.size * (name in touching) for name, pose in poses.items()]
    )
    minimum = partial(
        solve, terms=near(list(poses.values())), iterations=CONTACTS.iterations, free=free, min_gain=min_gain
    )
    scene = minimum(list(poses.values()))
    if by_sight and _sunk(scene, terms) > CONTACTS.sunk_energy:
        # The tracked hands were so deep in each other that they still pull. From here, they part the rest of the way.
        scene = minimum(scene, terms=near(scene), damping=CONTACTS.short_damping)
    stuck = _penetration(scene, terms)
    if stuck > CONTACTS.stuck_energy and last.keys() & touching:
        # A finger that lies across an edge is pushed both ways. From where it last was, it stays outside.
        again = minimum(
            [with_angles(pose, last[name].angles) if name in last else pose for name, pose in poses.items()]
        )
        if _penetration(again, terms) < stuck:
            scene = again
    return {side: scene[place[side]] for side in touching}


def _penetration(scene: Scene, terms: Sequence[Term]) -> float:
    """The energy of the hands' collisions with props, as they were last matched."""
    return evaluate(scene, [term for term in terms if isinstance(term, ObjectCollisions)], derivatives=False).energy


def _sunk(scene: Scene, terms: Sequence[Term]) -> float:
    """The energy of the hands' collisions with each other, matched afresh."""
    collisions = [term for term in terms if isinstance(term, HandCollisions)]
    for term in collisions:
        term.match(scene)
    return evaluate(scene, collisions, derivatives=False).energy


def _contact_terms(prop: Prop | None, held: list[_Grip]) -> list[Term]:
    if prop is None:
        return [HandCollisions(CONTACTS.collision_sigma_m)]
    terms: list[Term] = [ObjectCollisions(prop.field, CONTACTS.collision_sigma_m, corners=not prop.is_ball)]
    if held:
        vertices, places, firmness = map(np.array, zip(*held, strict=True))
        terms.append(
            Grip(prop, vertices, places, CONTACTS.grip_sigma_m / firmness, CONTACTS.grip_loss_scale_m, slip=1.0)
        )
    return terms


def _as_tracked(pose: Pose, by_sight: bool) -> list[Term]:
    points = node_points(pose.body)
    sigmas = np.full((len(points), 2), CONTACTS.joint_sigma_m)
    if by_sight:
        sigmas[:, 1] = TOUCHES.sight_sigma_m
    return [
        Landmarks(points, pose.markers[points], sigmas, 1.0, CONTACTS.joint_loss_scale),
        Prior.near(pose, CONTACTS.angle_sigma_rad),
        Limits(),
        SelfCollisions(CONTACTS.self_collision_sigma_m),
    ]


def _grips(
    hand: Motion, prop: Prop, motion: Motion, runs: list[tuple[int, slice]], times: Array
) -> dict[int, list[_Grip]]:
    """For each row. A place is where its vertex is around that time, so a finger may still roll, and really slide."""
    grips: dict[int, list[_Grip]] = {}
    sigma = max(CONTACTS.creep_s / np.median(np.diff(times)) if len(times) > 1 else 0.0, 1.0) / 2
    for part, run in runs:
        if part == 0:  # the palm lies where the fingers put it
            continue
        rows = range(run.start, run.stop)
        vertices = part_vertices(hand.body)[part]
        skins = [in_prop(hand.pose(row).vertices[vertices], rigid_pose(prop, motion, row)) for row in rows]
        steadied = gaussian_filter1d(np.array(skins, np.float32), sigma, axis=0, mode="nearest").astype(float)
        for row, skin in zip(rows, steadied, strict=True):
            nearest = prop.field.distances(skin, np.eye(4)[:3].copy())[0].argmin()
            ends = [abs(times[row] - times[end]) for end in (run.start - 1, run.stop) if 0 <= end < len(times)]
            firmness = min([CONTACTS.ease_s, *ends]) / CONTACTS.ease_s
            grips.setdefault(row, []).append((vertices[nearest], skin[nearest], firmness))
    return grips
