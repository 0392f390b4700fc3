"""Plausible grips: a prop is laid in an open hand, and each joint closes until what it moves touches."""

from functools import cache

import numpy as np

from handtake.arrays import Array
from handtake.geometry.mesh import edges_of
from handtake.geometry.rigid import carried, rigid
from handtake.geometry.rotation import cross, frame_along, matrix_from_rotvec, principal_axes, unit
from handtake.model.anatomy import FINGERS, MIDDLE_KNUCKLE, TIPS
from handtake.model.body import Body
from handtake.model.pose import Pose
from handtake.model.prop import Prop
from handtake.observe.nearness import skin_gaps
from handtake.solver.system import evaluate
from handtake.terms.balls import BallCollisions
from handtake.terms.grip import part_vertices

_TRIES, _STEPS, _LONGEST_STEP = 25, 18, 0.14  # the last is a share of the way from open to closed
_SKIN, _TOUCH, _TANGLED = 0.0006, 0.003, 0.003  # metres: kept clear of the prop; a touch; and fingers in each other
_TRAVEL = 0.07  # metres that a fingertip goes toward the prop as it closes, about
_OPPOSED = -0.45  # the cosine between two touches that hold a thing
_WIDEST_PINCH = 0.075  # metres

# Degrees. The thumb's swing, spread, roll, lean and two bends, and a finger's three bends.
_WRAP = ((14, 32, 8, 5, -5, -8), (-4, 4, 2)), ((28, 0, 10, 0, 35, 45), (80, 92, 50))
_PINCH = ((10, 32, 8, 5, -5, -8), (4, 16, 9)), ((24, 0, 6, 0, 18, 22), (58, 42, 20))
_ASIDE = ((20, 25, 12), (70, 90, 45))  # a finger that takes no part in a pinch


def grasp(hand: Pose, prop: Prop, rng: np.random.Generator) -> tuple[Pose, Array] | None:
    """The hand, which is at the origin, with its fingers on the prop; and hand_from_prop. None if no try holds."""
    axes, sizes = _extents(prop)
    for _ in range(_TRIES):
        pinching = sizes[0] < _WIDEST_PINCH * hand.size and rng.random() < 0.5
        fingers = int(rng.integers(1 + (sizes[1] > 0.04), 5)) if pinching else len(FINGERS)
        opened, closed = _stances(hand, _PINCH if pinching else _WRAP, fingers, rng)
        # Either thinner side may lie between the fingers, and either end may point any way.
        swap = sizes[1] < _WIDEST_PINCH * hand.size and rng.random() < 0.5
        own = frame_along(axes[:, 2] * rng.choice([-1, 1]), axes[:, int(swap)] * rng.choice([-1, 1]))
        lay = _between_tips if pinching else _on_palm
        start, turn, place = lay(opened, closed, fingers, sizes[[int(not swap), 2, int(swap)]], rng)
        placed = _cleared(start, prop, rigid(turn @ own.T, place), resting=not pinching)
        if placed is not None and _holds(
            pose := _closed(start, closed, prop, placed), prop, placed, (fingers + 1) // 2
        ):
            return pose, placed
    return None


def _stances(hand: Pose, kind: tuple, fingers: int, rng: np.random.Generator) -> list[Pose]:
    body, poses, aside = hand.body, [], _ASIDE[int(fingers < 3 and rng.random() < 0.5)]
    names, fan, curve = body.skeleton.angles, rng.uniform(-0.6, 0.7), rng.normal(0, 8)
    thumb, first = names.index("thumb_swing"), names.index("index_spread")
    for closing, (bends, finger) in enumerate(kind):
        x, degrees = hand.x.copy(), np.degrees(hand.angles)
        degrees[thumb : thumb + 6] = rng.normal(bends, 4)
        for k in range(len(FINGERS)):
            own = rng.normal(finger, 3) + closing * curve * np.array([-0.5, 1, 0.5]) if k < fingers else aside
            degrees[first + 4 * k : first + 4 * k + 4] = (fan * (9 - 7 * k) * (1 - 0.7 * closing), *own)
        degrees[names.index("palm_cup")] = 5
        x[body.angles] = np.radians(degrees).clip(*body.skeleton.limits.T)
        poses.append(Pose(body, x, hand))
    return poses


def _on_palm(
    opened: Pose, closed: Pose, fingers: int, sizes: Array, rng: np.random.Generator
) -> tuple[Pose, Array, Array]:
    """It lies aslant, from the index finger's root toward the heel of the hand."""
    joints = opened.joints
    along = unit(unit(joints[5] - joints[17]) + np.array([0, rng.uniform(-0.1, 0.5), 0]))
    turn = frame_along(along, np.array([0, rng.normal(0, 0.25), -1]))
    place = joints[MIDDLE_KNUCKLE] * (1, rng.uniform(0.85, 1.12), 0) + along * rng.normal(0, 0.12) * sizes[1]
    return opened, turn, place - (0, 0, sizes[2] / 2 + 0.02 * opened.size)


def _between_tips(
    opened: Pose, closed: Pose, fingers: int, sizes: Array, rng: np.random.Generator
) -> tuple[Pose, Array, Array]:
    """The hand is no more open than it need be."""

    def ends(pose: Pose) -> Array:
        return np.array([pose.joints[TIPS[0]], pose.joints[TIPS[1 : 1 + min(fingers, 2)]].mean(0)])

    wide, narrow = (np.linalg.norm(np.diff(ends(pose), axis=0)) for pose in (opened, closed))
    share = np.clip((wide - sizes[2] - 0.035 * opened.size) / (wide - narrow), 0, 1)
    start = Pose(opened.body, opened.x + share * (closed.x - opened.x), opened)
    thumb, tips = ends(start)
    across, middle = unit(start.joints[5] - start.joints[17]), (thumb + tips) / 2
    outward = unit(middle - start.joints[MIDDLE_KNUCKLE] * (1, 0.6, 1))
    turn = frame_along(cross(tips - thumb, outward), tips - thumb)
    turn = turn @ matrix_from_rotvec(np.array([0, 0, rng.normal(0, 0.35)]))
    beyond = max(sizes[0] / 2 - 0.025, 0) * (sizes[0] > 1.5 * sizes[2]) - rng.uniform(0, 0.01)
    return start, turn, middle + outward * beyond + across * (rng.normal(0, 0.1) * sizes[1] - 0.003 * (fingers - 1))


def _cleared(hand: Pose, prop: Prop, placed: Array, resting: bool) -> Array | None:
    """The prop is pushed out of the skin. One that is `resting` then sinks onto it."""
    for _ in range(8):
        gaps, ways = prop.field.distances(hand.vertices, placed[:3])
        if (gap := gaps[nearest := gaps.argmin()]) < _SKIN:
            placed[:3, 3] += ways[nearest] * (gap - 2.5 * _SKIN)
        elif resting and gap > _TOUCH:
            placed[2, 3] += gap - 2.5 * _SKIN
        else:
            return placed
    return None


def _closed(pose: Pose, closed: Pose, prop: Prop, placed: Array) -> Pose:
    body, start, shares = pose.body, pose.angles, np.zeros(len(pose.angles))
    order, firsts, moves = _moved_by(body)
    for _ in range(_STEPS):
        gaps = np.minimum.reduceat(prop.field.distances(pose.vertices, placed[:3])[0][order], firsts)
        room = np.where(moves, gaps, np.inf).min(1) - _SKIN
        shares = (shares + (room / (_TRAVEL * pose.size)).clip(-0.03, _LONGEST_STEP)).clip(0, 1)
        x = pose.x.copy()
        x[body.angles] = start + shares * (closed.angles - start)
        pose = Pose(body, x, pose)
    return pose


def _holds(hand: Pose, prop: Prop, placed: Array, fingers: int) -> bool:
    """The thumb and so many fingers touch it, from opposite sides, and nothing passes into anything."""
    gaps, ways = prop.field.distances(hand.vertices, placed[:3])
    nearest = np.array([own[gaps[own].argmin()] for own in part_vertices(hand.body)])
    touching, ways = gaps[nearest] < _TOUCH, unit(ways[nearest])
    if not (touching[1] and touching[2:].sum() >= fingers and (ways[touching] @ ways[touching].T).min() < _OPPOSED):
        return False
    between = hand.vertices[_edges(hand.body)].mean(1)  # a prop's edge can pass between two vertices
    corners = carried(placed, prop.field.corners)
    apart, nearest = skin_gaps(corners, hand)
    poking = (apart < _TOUCH) & (((corners - hand.vertices[nearest]) * hand.normals[nearest]).sum(1) < _SKIN / 2)
    if poking.any() or min(gaps.min(), prop.field.distances(between, placed[:3])[0].min()) < 0:
        return False
    (tangles := BallCollisions(_TANGLED)).match([hand])
    return evaluate([hand], [tangles], derivatives=False).energy < 1


@cache
def _extents(prop: Prop) -> tuple[Array, Array]:
    """Its axes as columns, and its size along each, from the thinnest."""
    points = prop.field.points
    axes = min((np.eye(3), principal_axes(points)), key=lambda axes: np.ptp(points @ axes, axis=0).prod())
    sizes = np.ptp(points @ axes, axis=0)
    return axes[:, sizes.argsort()], np.sort(sizes)


@cache
def _edges(body: Body) -> Array:
    return edges_of(body.triangles)[0]


@cache
def _moved_by(body: Body) -> tuple[Array, Array, Array]:
    """The vertices in the order of their bones, where each bone's start, and (A, bones): which an angle moves."""
    skeleton, owners = body.skeleton, body.bones[body.skin, 0]
    bones, firsts = np.unique(np.sort(owners), return_index=True)
    moves = np.zeros((len(skeleton.angles), len(bones)), bool)
    for bone, angle, gain in zip(skeleton.hinge_bones, skeleton.hinge_angles, skeleton.hinge_gains, strict=True):
        moves[angle] |= skeleton.lineage[bones, bone].astype(bool) & (gain == 1)
    return owners.argsort(kind="stable"), firsts, moves
