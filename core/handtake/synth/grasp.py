"""Plausible grips: a prop is laid in an open hand, and each joint closes until what it moves touches."""

from functools import cache

import numpy as np

from handtake.geometry.field import read_field
from handtake.geometry.mesh import edges_of
from handtake.geometry.rigid import carried, rigid
from handtake.geometry.rotation import cross, frame_along, matrix_from_rotvec, principal_axes, unit
from handtake.model.anatomy import FINGERS, MIDDLE_KNUCKLE, TIPS
from handtake.model.body import Body
from handtake.model.pose import Pose, chain_of, forward, skinned
from handtake.model.prop import Prop
from handtake.numeric.arrays import Array, kernel
from handtake.observe.proximity import skin_gaps
from handtake.solver.system import evaluate
from handtake.terms.grip import part_vertices
from handtake.terms.self_collision import SelfCollisions

_TRIES, _STEPS, _LONGEST_STEP = 25, 14, 0.16  # the last is a share of the way from open to closed
_SKIN, _TOUCH, _TANGLED = 0.0009, 0.003, 0.003  # metres: kept clear of the prop; a touch; and fingers in each other
_FINE_STEPS = 5  # the last ones, which feel with all of the skin
_TRAVEL = 0.07  # metres that a fingertip goes toward the prop as it closes, about
_OPPOSED = -0.45  # the cosine between two touches that hold a thing
_PUSHES, _LAID = 6, 0.025  # that may clear a prop of the skin, and the metres that they may move it
_BACK = 0.75  # the cosine from which skin is on the back of a bone
_WIDEST_PINCH = 0.066  # metres

# Degrees. The thumb's swing, spread, roll, lean and two bends, and a finger's three bends.
_WRAP = ((14, 32, 8, 5, -5, -8), (-4, 4, 2)), ((28, 0, 10, 0, 35, 45), (80, 92, 50))
_PINCH = ((10, 32, 8, 5, -5, -8), (4, 16, 9)), ((24, 0, 6, 0, 18, 22), (58, 42, 20))
_FAN, _CURVE, _CUP = np.array([9, 2, -5, -12]), np.array([-0.5, 1, 0.5]), 5  # spreads, bends and the palm
_ASIDE = ((20, 25, 12), (70, 90, 45))  # a finger that takes no part in a pinch


def grasp(hand: Pose, prop: Prop, rng: np.random.Generator) -> tuple[Pose, Array] | None:
    """The hand, which is at the origin, with its fingers on the prop; and hand_from_prop. None if no try holds."""
    axes, sizes = _extents(prop)
    for _ in range(_TRIES):
        pinching = sizes[0] < _WIDEST_PINCH * hand.size and rng.random() < 0.5
        fingers = int(rng.integers(1 + (sizes[1] > 0.04), 5)) if pinching else len(FINGERS)
        opened, closed = _stances(hand, _PINCH if pinching else _WRAP, fingers, rng)
        # Either thinner side may lie between the fingers, and either end may point any way.
        swap = sizes[1] < _WIDEST_PINCH * hand.size * 0.8 and rng.random() < 0.5
        own = frame_along(*(axes[:, [2, int(swap)]] * np.sign(rng.random(2) - 0.5)).T)
        lay = _between_tips if pinching else _on_palm
        start, turn, place = lay(opened, closed, fingers, sizes[[int(not swap), 2, int(swap)]], rng)
        placed = _cleared(start, prop, rigid(turn @ own.T, place), resting=not pinching)
        if placed is not None and _holds(pose := _closed(start, closed, prop, placed), prop, placed, fingers):
            return pose, placed
    return None


def _stances(hand: Pose, kind: tuple, fingers: int, rng: np.random.Generator) -> list[Pose]:
    """Open and closed."""
    body, (thumbs, bends), closing = hand.body, zip(*kind, strict=True), np.array([[0.0], [1.0]])
    own, rows = np.empty((2, len(FINGERS), 4)), np.array([hand.x, hand.x])
    own[..., 0] = rng.uniform(-0.6, 0.7) * _FAN * (1 - 0.7 * closing)
    own[..., 1:] = (bends + closing * rng.normal(0, 8) * _CURVE)[:, None] + 3 * rng.standard_normal((2, 4, 3))
    own[:, fingers:, 1:] = _ASIDE[int(fingers < 3 and rng.random() < 0.5)]
    degrees = np.hstack([thumbs + 4 * rng.standard_normal((2, 6)), own.reshape(2, -1), [[_CUP]] * 2])
    first = body.skeleton.angles.index("thumb_swing")
    rows[:, body.angles][:, first:] = np.radians(degrees).clip(*body.skeleton.limits[first:].T)
    return [Pose(body, x, hand) for x in rows]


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
    share = np.clip((wide - sizes[2] - 0.05 * opened.size) / (wide - narrow), 0, 1)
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
    skin = hand.vertices[np.linalg.norm(hand.vertices - placed[:3, 3], axis=1) < prop.field.radius + _LAID]
    for _ in range(_PUSHES if len(skin) else 0):
        gaps, ways = prop.field.distances(skin, placed[:3])
        if (gap := gaps[nearest := gaps.argmin()]) < _SKIN:
            placed[:3, 3] += ways[nearest] * (gap - 2.5 * _SKIN)
        elif resting and gap > _TOUCH:
            placed[2, 3] += gap - 2.5 * _SKIN
        else:
            return placed
    return None


def _closed(pose: Pose, closed: Pose, prop: Prop, placed: Array) -> Pose:
    body, (points, bones, weights, moves) = pose.body, _inner_skin(pose.body)
    skin, own = (pose.rest_points[points], bones, weights), np.linalg.inv(placed)[:3].copy()
    x = _close(pose.x, closed.x, pose.size, chain_of(body, pose.rest_heads), skin, moves, prop.field.grid, own)
    return Pose(body, x, pose)


@kernel
def _close(
    start: Array, end: Array, size: float, chain: tuple, skin: tuple, moves: Array, grid: tuple, t: Array
) -> Array:
    """Each angle goes on by as much as the gap of what it moves allows. `t` is prop_from_hand."""
    x, shares, gaps, (rest, bones, weights) = start.copy(), np.zeros(len(moves)), np.empty(moves.shape[1]), skin
    for left in range(_STEPS - 1, -1, -1):
        gaps[:] = np.inf
        points = skinned(forward(x, t[:, :3], size, *chain)[0], rest, bones, weights, 0, len(rest))
        for i in range(len(points)):
            if left < _FINE_STEPS or i % 4 == left % 4:
                gap = read_field(grid, points[i, 0] + t[0, 3], points[i, 1] + t[1, 3], points[i, 2] + t[2, 3])[0]
                gaps[bones[i, 0]] = min(gaps[bones[i, 0]], gap)
        for k in range(len(moves)):
            step = _LONGEST_STEP
            for bone in range(len(gaps)):
                step = min(step, (gaps[bone] - _SKIN) / (_TRAVEL * size)) if moves[k, bone] else step
            shares[k] = min(max(shares[k] + max(step, -0.03), 0.0), 1.0)
            x[6 + k] = start[6 + k] + shares[k] * (end[6 + k] - start[6 + k])
    return x


def _holds(hand: Pose, prop: Prop, placed: Array, fingers: int) -> bool:
    """Half of the fingers touch it, against the thumb or the palm, and nothing passes into anything."""
    gaps, ways = prop.field.distances(hand.vertices, placed[:3])
    nearest = np.array([own[gaps[own].argmin()] for own in part_vertices(hand.body)])
    touching, ways = gaps[nearest] < _TOUCH, unit(ways[nearest])
    if not (
        touching[:2].any()
        and touching[2:].sum() >= fingers / 2
        and (ways[touching] @ ways[touching].T).min() < _OPPOSED
    ):
        return False
    starts, ends = _edges(hand.body)
    near = gaps[starts] < 2 * _TOUCH
    between = (hand.vertices[starts[near]] + hand.vertices[ends[near]]) / 2  # a prop's edge can pass between vertices
    corners = carried(placed, prop.field.corners)
    apart, nearest = skin_gaps(corners, hand)
    poking = (apart < _TOUCH) & (((corners - hand.vertices[nearest]) * hand.normals[nearest]).sum(1) < _SKIN / 2)
    if poking.any() or min(gaps.min(), prop.field.distances(between, placed[:3])[0].min()) < 0:
        return False
    (tangles := SelfCollisions(_TANGLED)).match([hand])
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
    return edges_of(body.triangles)[0].T.copy()


@cache
def _inner_skin(body: Body) -> tuple[Array, Array, Array, Array]:
    """The points that can close on a thing, their bones and weights, and (A, B): which bones each angle moves."""
    skeleton, owners = body.skeleton, body.bones[body.skin, 0]
    moves = np.zeros((len(skeleton.angles), len(skeleton.bones)), bool)
    for bone, angle, gain in zip(skeleton.hinge_bones, skeleton.hinge_angles, skeleton.hinge_gains, strict=True):
        moves[angle] |= skeleton.lineage[:, bone].astype(bool) & (gain == 1) & (bone != skeleton.bones.index("forearm"))
    inner = (body.normals * skeleton.axes[owners, :, 2]).sum(1) < _BACK
    points = body.skin.start + np.flatnonzero(moves.any(0)[owners] & inner)
    return points, body.bones[points], body.weights[points], moves
