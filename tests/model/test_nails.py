import numpy as np
import pytest

from handtake.model.anatomy import TIPS
from handtake.model.hand import default_hand
from handtake.model.markings import NAIL, PALM, markings, mesh_markings
from handtake.model.nails import nail_outline, nail_vertices


@pytest.mark.parametrize(("side", "size"), [("right", 1.0), ("left", 0.7), ("left", 1.3)])
def test_a_nail_is_on_the_back_of_each_digit_near_its_tip(side, size):
    body = default_hand(side)
    body = body.shaped(np.linspace(-0.1, 0.1, len(body.modes)), size)
    middles = nail_vertices(body)
    backs = body.skeleton.axes[body.bones[TIPS, 0], :, 2]
    assert (np.linalg.norm(body.points[body.skin][middles] - body.points[TIPS], axis=1) < 0.012 * size).all()
    assert ((body.normals[middles] * backs).sum(1) > 0.9).all()


def test_nails_are_drawn_about_their_vertices_and_nowhere_else():
    body = default_hand("right")
    marks, vertices = markings(body), body.points[body.skin]
    reach = nail_outline(*marks[:, NAIL : NAIL + 3].T)
    assert reach[nail_vertices(body)].max() < 1e-6
    assert np.linalg.norm(vertices[reach < 1, None] - vertices[nail_vertices(body)], axis=-1).min(1).max() < 0.01
    assert np.median(marks[reach < 1, PALM]) < 0.1


def test_a_bare_mesh_gets_the_nails_and_palm_of_its_body():
    body = default_hand("left")
    marks = mesh_markings(body.points[body.skin], body.triangles, body.points[:21])
    assert nail_outline(*marks[nail_vertices(body), NAIL : NAIL + 3].T).max() < 0.3
    assert np.abs(marks - markings(body))[:, PALM].mean() < 0.02
