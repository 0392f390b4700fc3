"""What the papers' terms for colour must compute, beyond their derivatives."""

from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handtake.model.ellipsoids import anisotropic_hand
from handtake.observe.blobs import blobs_of
from handtake.observe.window import windows_of
from handtake.solver.system import evaluate
from handtake.terms.cues import inliers
from handtake.terms.salient import assigned
from handtake.terms.similarity import Similarity, projected
from helpers import hand
from multi_view import shot


def test_an_ellipsoid_projects_to_the_ellipse_that_just_holds_its_picture(rng):
    sphere = rng.normal(size=(20000, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    for turn in Rotation.random(10, 0).as_matrix():
        mean, axes = rng.uniform((-0.2, -0.2, 0.15), 0.3), turn * rng.uniform(0.005, 0.05, 3)
        ((x, y, xx, xy, yy),), _ = projected(mean[None], (axes @ axes.T)[None], True)
        surface = mean + sphere @ axes.T
        apart = surface[:, :2] / surface[:, 2:] - (x, y)
        assert (apart @ np.linalg.inv([[xx, xy], [xy, yy]]) * apart).sum(1).max() == pytest.approx(1, abs=1e-4)


def test_a_piece_of_the_picture_counts_once_however_many_gaussians_lie_on_it():
    pose = hand()
    (window,), gaussians = windows_of(shot([pose]), [pose.joints], None), anisotropic_hand(pose)
    blobs = blobs_of(window.picture, window.pitch)
    skin = np.tile(1e9 * (blobs.colors[:, 0] > 0.1), (len(gaussians.bones), 1))
    once, twice = (
        evaluate([pose] * n, [Similarity(window, blobs, dict.fromkeys(range(n), gaussians), np.tile(skin, (n, 1)), 1)])
        for n in (1, 2)
    )
    whole = np.pi * (blobs.sigmas[skin[0] > 0] ** 2).sum() * window.pitch**2
    assert -once.energy == pytest.approx(whole, rel=0.02) and twice.energy == pytest.approx(once.energy, rel=0.01)


def test_the_quadtree_tiles_the_picture_with_large_squares_where_it_is_plain():
    picture = np.zeros((48, 48, 3), np.uint8)
    picture[:, 19:] = 90, 120, 220
    blobs = blobs_of(picture, 0.001)
    assert (4 * blobs.sigmas**2).sum() == 48 * 48
    assert np.abs(blobs.centres[blobs.sigmas == blobs.sigmas.min(), 0] - 19).max() < 6 and blobs.sigmas.max() == 6


def test_nails_are_paired_as_trying_every_way_would_pair_them(rng):
    for costs in rng.uniform(0, 4, (20, 3, 4)):
        rows, columns = assigned(costs, 1.0)
        least = min(np.minimum(costs[range(3), order], 2).sum() + 1 for order in permutations(range(4), 3))
        assert costs[rows, columns].sum() + 7 - 2 * len(rows) == pytest.approx(least)


def test_a_match_that_goes_against_its_bone_is_left_out(rng):
    bones = np.repeat([0, 3], 30)
    motions = rng.uniform(-0.001, 0.001, (60, 3)) + np.outer(bones, (0.01, 0, 0))
    motions[[4, 40]] = motions[[40, 4]]
    assert np.flatnonzero(~inliers(motions, bones)).tolist() == [4, 40]
