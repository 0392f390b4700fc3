"""Rigging a scan of a hand: placing its joints, and weighting its skin to them.

The tracker finds a first pose in pictures of the scan, and our hand is then fitted to all of its surface.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from handtake.detect.depth_pose import estimate_pose
from handtake.errors import HandtakeError, HandtakeWarning
from handtake.fitting.deformable import DeformableHand
from handtake.footage.clip import Frame
from handtake.geometry.camera import Camera
from handtake.geometry.mesh import along_segment, surface_points, vertex_normals
from handtake.geometry.raster import Raster
from handtake.geometry.rigid import carried, rigid, taking
from handtake.geometry.rotation import cross, frame_along, principal_axes, unit
from handtake.model.anatomy import SIDES, other_side
from handtake.model.body import Body
from handtake.model.hand import default_hand, skinning
from handtake.model.pose import Pose
from handtake.model.skeleton import Skeleton
from handtake.numeric.arrays import Array
from handtake.rigging.own import Build, own_rig
from handtake.solver.levenberg import solve
from handtake.solver.system import Term, evaluate
from handtake.support.progress import Progress
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.skin import OnSurface
from handtake.tracking.modalities.starts import from_estimate

MAX_VERTICES = 300_000
_CAMERA, _AWAY = Camera(320, 320, 400.0, 400.0, 159.5, 159.5), 0.5  # metres
# Metres that a scan may be long, with no arm or some, if its hand is of average size.
_LENGTHS = 0.17, 0.22, 0.29, 0.38
_POINTS, _TRIED = 20_000, 6
_SIGMA, _NATURAL = 0.0002, 0.3  # metres, and a weight
_STAGES = ((0.004, 3.0), (0.003, 1.0), (0.002, 0.5))  # loss scale in metres, and the weight of the shape's prior
_DOUBTED, _REFUSED = 0.0013, 0.002  # mean metres between the two skins, on a hand of average size
_WELDED = 1e-5  # metres
_OUTSIDE = 0.01  # metres that a bone counts as further off, for a vertex that faces it


@dataclass(frozen=True, eq=False)
class Placed:
    side: str
    build: Build  # the skeleton, in the scan's space and pose. Its skin is ours, and of no use
    metre: float  # the scan's units in one, if its hand is of average size


def place_joints(name: str, vertices: Array, triangles: Array, side: str | None, progress: Progress) -> Placed:
    """The scan may be in any unit and lie any way, with up to a forearm on it."""
    _check(name, vertices, triangles)
    points, normals = surface_points(vertices, triangles, _POINTS)
    if (normals * (points - points.mean(0))).sum() < 0:  # it is inside out
        triangles, normals = np.ascontiguousarray(triangles[:, ::-1]), -normals
    starts = sorted(
        _starts(vertices, triangles, points, [side] if side else SIDES, progress), key=lambda start: -start[0]
    )
    tries = []
    for done, (_, hand, pose, seen_from_scan) in enumerate(starts[:_TRIED]):
        progress("Fitting", done, _TRIED + len(_STAGES))
        onto = OnSurface(
            carried(seen_from_scan, points), unit(normals @ seen_from_scan[:3, :3].T), _SIGMA * pose.size, 0.005
        )
        pose = _fitted(pose, onto, Prior.human_shape(pose.body, 3.0), 12)
        tries.append((evaluate([pose], [onto], False).energy, hand, pose, seen_from_scan, onto))
    _, hand, pose, seen_from_scan, onto = min(tries, key=lambda each: each[0])
    deformable, shape = DeformableHand.average(hand), pose.x[pose.body.shape]
    pose = Pose(deformable.body, np.append(pose.x, np.zeros(len(deformable.found) - len(shape))))
    for done, (loss_scale, weight) in enumerate(_STAGES, _TRIED):
        progress("Fitting", done, _TRIED + len(_STAGES))
        pose = _fitted(pose, replace(onto, loss_scale=loss_scale), deformable.prior(weight), 6)
    onto.match([pose])
    gaps = np.einsum(
        "nij,nj->ni",
        onto.pulls.directions,
        pose.vertices[onto.pulls.points - pose.body.skin.start] - onto.pulls.targets,
    )
    _judge(name, float(np.linalg.norm(gaps, axis=1).mean()) / pose.size, side)
    scan_from_seen = np.linalg.inv(seen_from_scan)
    metre = pose.size * np.linalg.norm(scan_from_seen[:3, 0])
    scan_from_hand = scan_from_seen @ rigid(pose.size * np.eye(3), np.zeros(3))
    return Placed(hand, own_rig(_as_posed(pose), hand, scan_from_hand)[1], float(metre))


def weights_for(name: str, vertices: Array, triangles: Array, heads: Array, tails: Array) -> tuple[Array, Array]:
    """(V, 4) bones and weights, for our skeleton's bones at these (B, 3) places."""
    _check(name, vertices, triangles)
    ours = default_hand("right")
    middle = [ours.skeleton.bones.index(f"middle_{part}") for part in ("proximal", "intermediate", "distal")]
    length = np.linalg.norm(tails[middle] - heads[middle], axis=1).sum() + np.linalg.norm(heads[middle[0]] - heads[0])
    scale = np.linalg.norm(ours.points[12]) / length
    skeleton = replace(ours.skeleton, heads=heads * scale, tails=tails * scale)
    welded, which = np.unique(np.round(vertices * scale / _WELDED), axis=0, return_inverse=True)
    welded, faces = welded * _WELDED, which.ravel()[triangles]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(1)]
    bones, weights = skinning(welded, faces, _owners(welded, vertex_normals(welded, faces), skeleton), skeleton)
    return bones[which.ravel()], weights[which.ravel()]


def _owners(vertices: Array, normals: Array, skeleton: Skeleton) -> Array:
    """The nearest bone that a vertex has its back to, so that a finger does not take its neighbour's side."""
    offsets = (
        along_segment(vertices, head, tail)[1] for head, tail in zip(skeleton.heads, skeleton.tails, strict=True)
    )
    gaps, facing = np.array([(np.linalg.norm(own, axis=1), (unit(own) * normals).sum(1)) for own in offsets]).swapaxes(
        0, 1
    )
    facing *= np.sign(facing[gaps.argmin(0), np.arange(len(vertices))].sum())  # it may be inside out
    owners = (gaps + _OUTSIDE * (1 - facing) ** 2 / 2).argmin(0)
    beyond = (vertices - skeleton.heads[0]) @ (skeleton.tails[0] - skeleton.tails[1]) > 0
    return np.where(owners < 2, ~beyond, owners)


def _check(name: str, vertices: Array, triangles: Array) -> None:
    if len(vertices) > MAX_VERTICES:
        raise HandtakeError(f"The scan {name} has over {MAX_VERTICES} vertices, the limit. Decimate it.")
    if len(triangles) < 100 or not np.isfinite(vertices).all() or np.linalg.matrix_rank(vertices - vertices[0]) < 3:
        raise HandtakeError(f"The scan {name} has too little of a surface to be a hand. Give a mesh, not points.")


def _starts(
    vertices: Array, triangles: Array, points: Array, sides: Sequence[str], progress: Progress
) -> Iterator[tuple[float, str, Pose, Array]]:
    """From either flat side, either way up, at each length: how plain a hand it is, its side, pose and view."""
    flat, _, along = principal_axes(points).T
    views = list(product((flat, -flat), (along, -along), _LENGTHS))
    for done, (toward, up, length) in enumerate(views):
        progress("Looking", done, len(views))
        heights = points @ up
        scale = length / np.ptp(heights)
        middle = points[heights > heights.max() - 0.17 / scale].mean(0)
        seen_from_scan = taking(middle, np.array([0, 0, _AWAY]), scale * np.array([cross(-up, toward), -up, toward]))
        drawn = Raster.empty(_CAMERA).draw(carried(seen_from_scan, vertices), triangles.astype(np.int32)).depth
        frame = Frame(0, 0.0, _CAMERA, np.where(np.isfinite(drawn), drawn, np.float32(0)))
        for side in sides:
            estimate = estimate_pose(frame, side, np.array([0, 0, _AWAY]), np.array([0, -1.0, 0]), 1.0, 2)
            body = default_hand(side)
            yield (
                estimate.objectness + min(estimate.handedness_logit, 0),
                side,
                from_estimate(estimate, Pose(body, body.rest()), resize=True),
                seen_from_scan,
            )


def _fitted(pose: Pose, onto: OnSurface, shapely: Prior, iterations: int) -> Pose:
    terms: list[Term] = [onto, shapely, Limits(0.05), Prior.natural_pose(pose.body, _NATURAL)]
    return solve([pose], terms, iterations, free=np.ones(len(pose.x), bool), damping=0.01)[0]


def _judge(name: str, gap: float, side: str | None) -> None:
    kind, doubt = (f"{side} hand", f" It may be a {other_side(side)} one.") if side else ("hand", "")
    if not gap < _REFUSED:
        raise HandtakeError(
            f"The scan {name} does not look like a {kind}.{doubt} Give one hand with five digits, fairly open, with "
            "no more than its forearm and with nothing around it."
        )
    if gap > _DOUBTED:
        warnings.warn(
            f"The scan {name} is unlike most {kind}s, so look at its joints.{doubt}", HandtakeWarning, stacklevel=3
        )


def _as_posed(pose: Pose) -> Body:
    """A body that rests in this pose, in the pose's space but at an average size. Its hinges are of no use."""
    body = pose.body.shaped(pose.x[pose.body.shape])
    moves = rigid(pose.transforms[:, :, :3], pose.transforms[:, :, 3]) / pose.size
    heads, tails = carried(moves, body.skeleton.heads), carried(moves, body.skeleton.tails)
    skeleton = replace(
        body.skeleton, heads=heads, tails=tails, axes=frame_along(tails - heads, pose.world_from_bone[:, :3, 2])
    )
    return replace(body, skeleton=skeleton, points=np.vstack([pose.markers, pose.vertices]) / pose.size)
