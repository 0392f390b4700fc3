import numpy as np
import pytest

from handtake.geometry.mesh import edges_of
from handtake.model.anatomy import JOINTS, SIDES, TIPS
from handtake.model.hand import default_hand, hand_length
from handtake.model.natural import random_angles
from handtake.model.pose import Pose
from helpers import hand


@pytest.mark.parametrize("side", SIDES)
def test_the_skin_is_one_closed_outward_surface_of_quads(side):
    body = default_hand(side)
    vertices, (edges, edge_at) = body.points[body.skin], edges_of(body.quads)
    assert (np.bincount(edge_at.ravel()) == 2).all()
    assert len(vertices) - len(edges) + len(body.quads) == 2
    assert 0.3e-3 < np.linalg.det(vertices[body.triangles]).sum() / 6 < 0.7e-3  # cubic metres


def test_uvs_lie_in_the_square_and_none_is_flipped_or_flat():
    uvs = default_hand("right").uvs
    after = np.roll(uvs, -1, axis=1)
    areas = (uvs[..., 0] * after[..., 1] - uvs[..., 1] * after[..., 0]).sum(1) / 2
    assert uvs.min() >= 0 and uvs.max() <= 1
    assert areas.min() > 0 and 0.3 < areas.sum() < 1


def test_weights_sum_to_one_and_change_gently():
    body = default_hand("right")
    dense = np.zeros((len(body.points), len(body.skeleton.bones)))
    np.add.at(dense, (np.arange(len(dense))[:, None], body.bones), body.weights)
    edges = edges_of(body.quads)[0]
    change, length = (np.diff(values[body.skin][edges], axis=1)[:, 0] for values in (dense, body.points))
    assert np.allclose(dense.sum(1), 1) and dense.min() >= 0
    assert (np.abs(change).max(1) / np.linalg.norm(length, axis=1)).max() < 1 / 0.006  # no blend is under 6 mm


def test_it_is_as_long_as_a_hand_times_its_size():
    assert 0.175 < hand_length(hand()) < 0.2
    assert hand_length(hand("fist", size=1.3)) == pytest.approx(1.3 * hand_length(hand()))


def test_the_left_hand_mirrors_the_right_in_any_pose(rng):
    right, left = default_hand("right"), default_hand("left")
    for angles in random_angles(right.skeleton, rng, 5):
        x = right.rest()
        x[right.angles], x[right.shape] = angles, rng.normal(0, 0.05, len(right.modes))
        assert np.allclose(Pose(left, x).vertices, Pose(right, x).vertices * (-1, 1, 1))


def test_the_thumb_meets_the_index_in_a_pinch():
    joints = hand("pinch").joints
    assert np.linalg.norm(joints[TIPS[0]] - joints[TIPS[1]]) < 0.02


def test_cupping_brings_the_little_knuckle_forward():
    knuckle = JOINTS.index("little_proximal")
    assert hand(palm_cup=20).joints[knuckle, 2] < hand().joints[knuckle, 2] - 0.01


def test_a_length_mode_changes_that_bone_alone():
    pose = hand("relaxed")
    x = pose.x.copy()
    x[pose.body.shape.start + pose.body.modes.index("index_intermediate_length")] = 0.2
    chain = [0, 5, 6, 7, 8]
    before, after = (np.linalg.norm(np.diff(p.joints[chain], axis=0), axis=1) for p in (pose, Pose(pose.body, x)))
    assert np.allclose(after / before, (1, 1, 1.2, 1))


def test_a_body_with_its_shape_built_in_poses_alike(rng):
    pose = hand("pinch", size=0.8)
    body, x = pose.body, pose.x.copy()
    x[body.shape] = rng.normal(0, 0.08, len(body.modes))
    built = Pose(body.shaped(x[body.shape], 0.8), np.append(x[: body.size], 0))
    assert np.allclose(built.vertices, Pose(body, x).vertices)
