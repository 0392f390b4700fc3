"""A body in the likeness of a rig's hand: its joints, its surface, its weights and its limits."""

from dataclasses import dataclass, replace

import numpy as np

from handtake.geometry.mesh import along_segment
from handtake.geometry.rotation import align, frame_along, rotvec_from_matrix, turn_between, unit
from handtake.model.anatomy import JOINTS, PALM
from handtake.model.body import POSITION, ROTATION, Body
from handtake.model.hand import default_hand
from handtake.model.pose import Pose
from handtake.model.shape import THICKNESSES, shape_modes
from handtake.model.skeleton import Skeleton
from handtake.numeric.arrays import Array
from handtake.rigging.wrap import heaviest, wrapped
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior

_JOINT_SPREAD = 0.002  # metres
_NATURAL, _SHAPELY = 0.3, 0.3  # weights of the priors


@dataclass(frozen=True, eq=False)
class Likeness:
    body: Body  # with its fingers straightened, so that its angles mean what ours do
    body_from_rest: Array  # (B, 4, 4): what straightening did to each bone
    rest_angles: Array


def posed_like(side: str, joints: Array) -> Pose:
    """Our hand, shaped and posed as near as it goes to `joints`, which are of about an average hand's size."""
    body = default_hand(side)
    x = body.rest()
    rotation, x[POSITION] = align(body.points[PALM], joints[PALM])
    x[ROTATION] = rotvec_from_matrix(rotation)
    spreads = np.full((len(joints), 2), _JOINT_SPREAD)
    terms: list[Term] = [Landmarks(np.arange(len(joints)), joints, spreads, 1.0, np.inf), Limits(0.05)]
    terms += [Prior.natural_pose(body, _NATURAL), Prior.human_shape(body, _SHAPELY)]
    free = np.ones(len(x), bool)
    free[body.angles] = [not name.startswith(("wrist", "palm")) for name in body.skeleton.angles]
    return solve([Pose(body, x)], terms, iterations=60, free=free, damping=0.1, min_gain=1e-3)[0]


def likeness(guide: Pose, joints: Array, metacarpals: dict[str, Array], skin: tuple[Array, Array, Array]) -> Likeness:
    """`guide` is from `posed_like`. `skin` is the rig's vertices, triangles and weights on our bones."""
    ours, skeleton = guide.body, guide.body.skeleton
    shaped = ours.shaped(guide.x[ours.shape]).skeleton
    linear, shift = guide.transforms[:, :, :3], guide.transforms[:, :, 3]
    guides = np.array([np.einsum("bij,bj->bi", linear, ends) + shift for ends in (shaped.heads, shaped.tails)])
    bones = bones_at(skeleton, guides, joints, metacarpals)

    points = carried(ours, np.concatenate([guide.markers, guide.vertices]), guides, bones)
    points[: len(joints)] = joints
    weights = np.zeros((len(points), len(skeleton.bones)))
    np.add.at(weights, (np.arange(len(points))[:, None], ours.bones), ours.weights)
    points[ours.skin], weights[ours.skin] = wrapped((points[ours.skin], ours.quads, weights[ours.skin]), skin, bones)
    carriers, shares = heaviest(weights)

    straightening = _straightening(skeleton, linear / guide.size, bones[0])
    bending = np.einsum("nk,nkij->nij", shares, np.linalg.inv(straightening)[carriers])
    points = np.linalg.solve(bending[:, :3, :3], (points - bending[:, :3, 3])[..., None])[..., 0]
    heads, tails = np.einsum("bij,ebj->ebi", straightening[:, :3, :3], bones) + straightening[:, :3, 3]
    lacking = [name.endswith("metacarpal") and name not in (*metacarpals, *JOINTS) for name in skeleton.bones]
    gains = skeleton.hinge_gains * ~np.array(lacking)[skeleton.hinge_bones]  # the rig could not follow them
    skeleton = replace(realigned(skeleton, heads, tails), hinge_gains=gains)
    body = replace(ours, skeleton=skeleton, points=np.ascontiguousarray(points), bones=carriers, weights=shares)
    return Likeness(thickening(body), straightening, guide.angles)


def carried(body: Body, points: Array, before: Array, after: Array) -> Array:
    """Each of a body's points goes with the place on its bones that it lies beside. Those are (2, B, 3) ends."""
    along, _ = along_segment(points[:, None], *before[:, body.bones])
    heads, tails = (after - before)[:, body.bones]
    return points + (body.weights[..., None] * (heads + along[..., None] * (tails - heads))).sum(1)


def realigned(skeleton: Skeleton, heads: Array, tails: Array) -> Skeleton:
    """Each bone's axes and hinges turn with it."""
    turns = turn_between(unit(skeleton.tails - skeleton.heads), unit(tails - heads))
    turns[0] = np.eye(3)
    axes = frame_along(np.einsum("bij,bj->bi", turns, skeleton.axes[..., 1]), skeleton.axes[..., 2])
    hinge_axes = np.einsum("hij,hj->hi", turns[skeleton.hinge_bones], skeleton.hinge_axes)
    return replace(skeleton, heads=heads, tails=tails, axes=axes, hinge_axes=hinge_axes)


def thickening(body: Body) -> Body:
    """With the modes of thickness alone, so that its bones keep their proportions."""
    modes = shape_modes(body.skeleton, body.points, body.bones, body.weights)
    point_modes, head_modes, tail_modes = (np.stack([modes[name][k] for name in THICKNESSES], -1) for k in range(3))
    return replace(body, modes=THICKNESSES, point_modes=point_modes, head_modes=head_modes, tail_modes=tail_modes)


def bones_at(skeleton: Skeleton, guides: Array, joints: Array, metacarpals: dict[str, Array]) -> Array:
    """(2, B, 3) heads and tails: the rig's where it has them, and otherwise the guide's."""
    places = dict(zip(JOINTS, joints, strict=True)) | metacarpals
    heads, tails = guides + (joints[0] - guides[0, 0])
    for b, name in enumerate(skeleton.bones):
        heads[b] = places.get(name, heads[b])
        if skeleton.parents[b] > 0:
            tails[skeleton.parents[b]] = heads[b]
        tails[b] = places.get(name.replace("_distal", "_tip"), tails[b]) if name.endswith("distal") else tails[b]
    return np.array([heads, tails])


def _straightening(skeleton: Skeleton, turns: Array, heads: Array) -> Array:
    """(B, 4, 4) that undo each bone's turn about its head, and keep it on its parent."""
    matrices = np.tile(np.eye(4), (len(heads), 1, 1))
    for b, parent in enumerate(skeleton.parents):
        head = (matrices[parent] @ np.append(heads[b], 1))[:3] if b else np.zeros(3)
        matrices[b, :3, :3], matrices[b, :3, 3] = turns[b].T, head - turns[b].T @ heads[b]
    return matrices
