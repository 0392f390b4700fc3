"""The default hand, built from the measurements in `rigs/hand.toml`."""

from functools import cache

import numpy as np

from handtake.geometry.mesh import along_segment, neighbour_mean, subdivide, triangulate, vertex_normals
from handtake.model.anatomy import DIGITS, JOINTS, MM, digits, right_skeleton
from handtake.model.body import Body
from handtake.model.cage import right_cage
from handtake.model.flesh import Flesh, right_flesh
from handtake.model.pose import Pose
from handtake.model.shape import shape_modes
from handtake.model.skeleton import Skeleton
from handtake.model.weights import INFLUENCES, heat_weights
from handtake.numeric.arrays import Array

ARM, PALM_PART = 1, 2  # part labels; the digits follow, from the thumb. 0 is anything else.

_DRAPE_ITERATIONS = 16
_DRAPE_STEP = 2 * MM
_BLEND_REACH = {"metacarpal": 5.5 * MM, "proximal": 3.5 * MM, "wrist": 8 * MM, "forearm": 8 * MM}
_FINGER_BLEND_REACH = 2.5 * MM
_ARM_STATIONS, _ARM_BALL = (0.35, 0.7), 18 * MM
_BALL_SHARE = 0.88  # of the flesh's radius: skin gives a little where it touches


@cache
def default_hand(side: str) -> Body:
    if side == "left":
        return default_hand("right").mirrored()
    skeleton, flesh = right_skeleton(), right_flesh()
    vertices, quads, uvs = subdivide(*right_cage())
    vertices = _drape(vertices, quads, flesh, skeleton)
    skin_bones, skin_weights = skinning(vertices, quads, _owners(vertices, flesh, skeleton), skeleton)

    markers, marker_bones, ball_radii = _markers(skeleton)
    points = np.concatenate([markers, vertices])
    bones = np.concatenate([np.repeat(marker_bones[:, None], INFLUENCES, axis=1), skin_bones]).astype(np.int32)
    weights = np.concatenate([np.tile(np.eye(INFLUENCES)[0], (len(markers), 1)), skin_weights])
    modes = shape_modes(skeleton, points, bones, weights)
    point_modes, head_modes, tail_modes = (np.stack(moves, axis=-1) for moves in zip(*modes.values(), strict=True))
    return Body(
        skeleton,
        JOINTS,
        ball_radii,
        points,
        bones,
        weights,
        quads,
        uvs,
        tuple(modes),
        point_modes,
        head_modes,
        tail_modes,
    )


def skinning(vertices: Array, faces: Array, owners: Array, skeleton: Skeleton) -> tuple[Array, Array]:
    """Bones and weights for a hand of average size, from the bone that each vertex is on or beside."""
    owners = owners.copy()
    for digit in digits().values():  # a digit's skin is split squarely at its joints
        chain = np.array([skeleton.bones.index(bone) for bone in digit.bones])
        mine = np.isin(owners, chain)
        _, offsets = along_segment(vertices[mine, None], skeleton.heads[chain], skeleton.tails[chain])
        owners[mine] = chain[(offsets**2).sum(-1).argmin(1)]
    reach = np.array([_BLEND_REACH.get(name.split("_")[-1], _FINGER_BLEND_REACH) for name in skeleton.bones])
    return heat_weights(vertices, faces, owners, reach[owners], len(skeleton.bones))


@cache
def arm_nodes(body: Body) -> Array:
    """The points along the forearm, nearest the wrist first."""
    on_arm = body.bones[body.balls, 0] == body.skeleton.bones.index("forearm")
    return body.balls.start + np.flatnonzero(on_arm)


@cache
def node_points(body: Body) -> Array:
    """The joints, and a point in the forearm: enough to say a pose."""
    return np.append(np.arange(len(body.joints)), arm_nodes(body)[-1])


def hand_length(pose: Pose) -> float:
    """From the wrist to the tip of the middle finger, along the bones."""
    return chain_length(pose.body, pose.joints)


def rest_length(body: Body) -> float:
    """The same at a size of 1. It needs no kernel, and so never waits for a compile."""
    return chain_length(body, body.points)


def chain_length(body: Body, joints: Array) -> float:
    chain = [0, *(k for k, name in enumerate(body.joints) if name.startswith("middle"))]
    return float(np.linalg.norm(np.diff(joints[chain], axis=0), axis=1).sum())


def relative_size(body: Body) -> float:
    """How many times as long as an average hand this one is."""
    average = float(np.linalg.norm(np.diff([np.zeros(3), *digits()["middle"].joints[1:]], axis=0), axis=1).sum())
    return hand_length(Pose(body, body.rest())) / average


@cache
def point_parts(body: Body) -> Array:
    """The part label of each of the body's points."""
    parts = []
    for name in body.skeleton.bones:
        digit = name.split("_")[0]
        on_digit = digit in DIGITS and not name.endswith("metacarpal")
        parts.append(PALM_PART + 1 + DIGITS.index(digit) if on_digit else ARM if name == "forearm" else PALM_PART)
    return np.array(parts, np.uint8)[body.bones[:, 0]]


@cache
def hand_vertices(body: Body, stride: int = 1) -> Array:
    """The numbers of every `stride`th vertex that is not of the forearm."""
    return np.flatnonzero(point_parts(body)[body.skin] != ARM)[::stride].copy()


@cache
def face_parts(body: Body) -> Array:
    return point_parts(body)[body.skin][body.triangles[:, 0]]


def _drape(vertices: Array, quads: Array, flesh: Flesh, skeleton: Skeleton) -> Array:
    """Shrink the skin onto the flesh, evening out the quads of the palm. The fingers' loops stay at their joints."""
    mean, triangles = neighbour_mean(quads, len(vertices)), triangulate(quads)
    arm_end = skeleton.tails[skeleton.bones.index("forearm"), 1]
    on_flesh = np.clip((vertices[:, 1:2] - arm_end) / (6 * MM) - 0.1, 0, 1)  # the stub's end keeps its round cap
    palm = flesh.cone_distances(vertices)[:, flesh.groups == 0].min(1, keepdims=True)
    loose = 0.5 * np.clip(1.5 - palm / (10 * MM), 0, 1) * np.clip(vertices[:, 1:2] / (10 * MM) + 1, 0, 1)
    for _ in range(_DRAPE_ITERATIONS):
        vertices = vertices + loose * (mean @ vertices - vertices)
        gap = np.clip(flesh.distance(vertices), -_DRAPE_STEP, _DRAPE_STEP)
        vertices = vertices - on_flesh * gap[:, None] * vertex_normals(vertices, triangles)
    for push in (1.0, -1.06) * 3:  # Taubin's smoothing irons out the webs without shrinking them
        vertices = vertices + push * loose * (mean @ vertices - vertices)
    return vertices


def _owners(vertices: Array, flesh: Flesh, skeleton: Skeleton) -> Array:
    """The bone that each vertex belongs to: that of the nearest flesh."""
    owners = np.array([skeleton.bones.index(bone) for bone in flesh.bones])[flesh.cone_distances(vertices).argmin(1)]
    owners[(owners == skeleton.bones.index("forearm")) & (vertices[:, 1] > 0)] = 0
    owners[vertices[:, 1] < 0] = skeleton.bones.index("forearm")
    return owners


def _markers(skeleton: Skeleton) -> tuple[Array, Array, Array]:
    """The joints and then the balls: where they are, the bone of each, and the balls' radii."""
    bones = [skeleton.bones.index(name.replace("_tip", "_distal")) for name in JOINTS]
    places = [(skeleton.tails if "_tip" in name else skeleton.heads)[b] for name, b in zip(JOINTS, bones, strict=True)]
    radii = []
    stations = {"metacarpal": (0.3, 0.6, 0.9), "proximal": (0.55, 0.8), "intermediate": (0.05, 0.5), "distal": (0, 0.7)}
    for digit in digits().values():
        for k, name in enumerate(digit.bones):
            bone, part = skeleton.bones.index(name), name.split("_")[1]
            for share in stations[part]:
                radius = digit.radii[k] + share * (digit.radii[k + 1] - digit.radii[k])
                sink = radius * (0.35 if part == "metacarpal" else 0.1)  # flesh lies on the palm's side of a bone
                centre = digit.joints[k] + share * (digit.joints[k + 1] - digit.joints[k])
                places.append(centre - sink * skeleton.axes[bone, :, 2])
                bones.append(bone)
                radii.append(radius * _BALL_SHARE)
    forearm = skeleton.bones.index("forearm")
    for share in _ARM_STATIONS:
        places.append(share * skeleton.tails[forearm])
        bones.append(forearm)
        radii.append(_ARM_BALL)
    return np.array(places), np.array(bones), np.array(radii)
