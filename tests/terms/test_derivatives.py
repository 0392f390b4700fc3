"""The one finite-difference test. A new term fails here until it has an entry in TERMS."""

import importlib
import inspect
import pkgutil

import numpy as np
import pytest

import handtake.terms
from handtake.detect.fingertips import Fingertip
from handtake.model.anatomy import SIDES, TIPS
from handtake.model.pose import Pose
from handtake.observe.patch import HAND, Patch
from handtake.solver.system import evaluate, moved
from handtake.terms.balls import BallCollisions
from handtake.terms.centroids import Centroids
from handtake.terms.closest import ClosestPoints
from handtake.terms.cones import ConeCollisions
from handtake.terms.edges import DepthEdges
from handtake.terms.fingertips import Fingertips
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.space import FreeSpace
from handtake.terms.surface import Surface
from handtake.terms.time import Time
from helpers import hand, photo

TERMS = {
    "BallCollisions": lambda seen, patch: BallCollisions(0.001),
    "Centroids": lambda seen, patch: Centroids(patch.cloud, 0.005),
    "ClosestPoints": lambda seen, patch: ClosestPoints(patch.cloud, patch.camera, 0.005),
    "ClosestPoints to points": lambda seen, patch: ClosestPoints(patch.cloud, patch.camera, 0.005, to_plane=False),
    "ConeCollisions": lambda seen, patch: ConeCollisions(0.002),
    "DepthEdges": lambda seen, patch: DepthEdges(patch, 0.005),
    "Fingertips": lambda seen, patch: Fingertips([Fingertip(seen.joints[[t]], 6) for t in TIPS], patch.camera, 0.005),
    "FreeSpace": lambda seen, patch: FreeSpace(patch, 0.001, 0.008),
    "Landmarks": lambda seen, patch: Landmarks(np.arange(21), seen.joints, np.tile((0.004, 0.008), (21, 1)), 0.5, 2.0),
    "Limits": lambda seen, patch: Limits(0.02),
    "Prior": lambda seen, patch: Prior.natural_pose(seen.body, 0.5),
    "Prior on shape": lambda seen, patch: Prior.human_shape(seen.body),
    "Surface": lambda seen, patch: Surface(patch.cloud, 0.001, 0.005),
    "Time": lambda seen, patch: Time(seen, 0.3, 0.002, 0.004),
}


def test_every_term_is_covered():
    names = [f"handtake.terms.{module.name}" for module in pkgutil.iter_modules(handtake.terms.__path__)]
    classes = [c for name in names for _, c in inspect.getmembers(importlib.import_module(name), inspect.isclass)]
    assert {c.__name__ for c in classes if c.__module__ in names} == {name.split()[0] for name in TERMS}


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("name", TERMS)
def test_derivatives_match_finite_differences(name, side, rng):
    seen = hand("relaxed", side)
    patch = Patch.around(photo(seen), seen.joints.mean(0), 0.15)
    patch.labels[(patch.depth > 0) & (patch.depth < 0.55)] = HAND
    wrong = hand("relaxed", side, 1.04, index_spread=-30, middle_spread=10, index_proximal=18, little_proximal=45)
    # The term is on the second body, so that its place in the scene's vector is tested too.
    scene = [hand(), Pose(wrong.body, wrong.x + rng.normal(0, 0.003, len(wrong.x)))]
    term = TERMS[name](seen, patch)
    term.body = 1
    term.match(scene)
    system, step = evaluate(scene, [term]), 1e-6

    def energy(move):
        return evaluate(moved(scene, move), [term], derivatives=False).energy

    slopes = [(energy(move) - energy(-move)) / (2 * step) for move in np.eye(len(system.gradient)) * step]
    assert system.energy > 1e-3 and system.energy == pytest.approx(energy(0 * system.gradient))
    assert np.allclose(system.gradient, slopes, rtol=1e-4, atol=1e-7 * np.abs(slopes).max())
    assert np.allclose(system.hessian, system.hessian.T)
    assert np.linalg.eigvalsh(system.hessian).min() > -1e-9 * system.hessian.max()


def test_the_gauss_newton_matrix_is_the_hessian_where_residuals_vanish():
    pose = hand("pinch")
    terms = [Landmarks(np.arange(21), pose.joints, np.tile((0.004, 0.008), (21, 1)), 1.0, 3.0)]
    moves = np.eye(len(pose.x)) * 1e-7
    rows = [(evaluate(moved([pose], m), terms).gradient - evaluate(moved([pose], -m), terms).gradient) for m in moves]
    assert np.allclose(evaluate([pose], terms).hessian, np.array(rows) / 2e-7, rtol=1e-4, atol=1e-2)
