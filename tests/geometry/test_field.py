import numpy as np
import pytest
import trimesh

from handtake.geometry.field import Field

HALF, HERE = np.array([0.03, 0.014, 0.01]), np.eye(4)[:3].copy()


def to_box(points):
    beyond = np.abs(points) - HALF
    return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(1), 0)


@pytest.mark.parametrize("winding", ["outward", "inward", "mixed", "with a part inside"])
def test_a_box_has_its_true_distances_however_it_is_wound(winding, rng):
    box = trimesh.creation.box(2 * HALF)
    if winding == "with a part inside":
        box += trimesh.creation.icosphere(1, 0.008)
    flipped = rng.random(len(box.faces)) < {"inward": 1, "mixed": 0.5}.get(winding, 0)
    field = Field.of(np.array(box.vertices), np.where(flipped[:, None], box.faces[:, ::-1], box.faces))
    points = rng.uniform(-HALF - 0.004, HALF + 0.004, (3000, 3))
    assert np.abs(field.distances(points, HERE)[0] - to_box(points)).max() < 0.0008
    assert field.distances(points * 10, HERE)[0] == pytest.approx(to_box(points * 10), rel=0.2, abs=0.001)
    assert np.abs(to_box(field.points)).max() < 1e-6


def test_an_open_mesh_is_a_shell():
    box = trimesh.creation.box(2 * HALF)
    field = Field.of(np.array(box.vertices), np.array(box.faces[box.face_normals[:, 2] < 0.5]))
    assert field.distances(np.zeros((1, 3)), HERE)[0] == pytest.approx(0.01, abs=0.0005)


def test_a_ball_has_its_true_distances_far_inside_and_outside(rng):
    ball = trimesh.creation.icosphere(4, 0.03)
    points = rng.uniform(-0.036, 0.036, (3000, 3))
    distances, _ = Field.of(np.array(ball.vertices), np.array(ball.faces)).distances(points, HERE)
    assert distances == pytest.approx(np.linalg.norm(points, axis=1) - 0.03, abs=0.0007)
