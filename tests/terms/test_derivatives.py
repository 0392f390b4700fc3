"""The one finite-difference test. A new term fails here until it has an entry in one of the tables."""

import importlib
import inspect
import pkgutil
from dataclasses import replace

import numpy as np
import pytest

import handtake.terms
from gauss_newton import gauss_newton_matrix
from handtake.detect.fingertips import Fingertip
from handtake.model.anatomy import SIDES, TIPS
from handtake.model.declared import declared_props
from handtake.model.ellipsoids import anisotropic_hand, isotropic_hand
from handtake.model.nails import nail_vertices
from handtake.model.pose import Pose
from handtake.model.visibility import shown
from handtake.observe.blobs import blobs_of
from handtake.observe.patch import HAND, Patch
from handtake.observe.quadtree import quadtree
from handtake.observe.window import windows_of
from handtake.solver.camera_frame import InCamera, in_frame
from handtake.solver.system import evaluate, moved, placed
from handtake.terms.alignment import Alignment
from handtake.terms.attraction import Attraction
from handtake.terms.centroids import Centroids
from handtake.terms.closest import ClosestPoints
from handtake.terms.cones import ConeCollisions
from handtake.terms.contours import Edges
from handtake.terms.cues import Cues
from handtake.terms.edges import DepthEdges
from handtake.terms.fingertips import Fingertips
from handtake.terms.flow import Flow
from handtake.terms.free_space import FreeSpace
from handtake.terms.grip import Grip
from handtake.terms.hand_collision import HandCollisions
from handtake.terms.inertia import Inertia
from handtake.terms.labels import Labels
from handtake.terms.landmarks import Landmarks
from handtake.terms.limits import Limits
from handtake.terms.object_collision import ObjectCollisions
from handtake.terms.object_sdf import ObjectSdf
from handtake.terms.occlusion import Occlusion
from handtake.terms.prior import Prior
from handtake.terms.reprojection import Distance, RelativeDepth, Reprojection
from handtake.terms.salient import Nails
from handtake.terms.self_collision import SelfCollisions
from handtake.terms.similarity import Similarity
from handtake.terms.skin import OnSurface
from handtake.terms.surface import Surface, SurfaceInSight
from handtake.terms.table import Table
from handtake.terms.temporal import TemporalPrior
from handtake.terms.touch import Touch
from handtake.terms.velocity import ConstantVelocity
from handtake.tracking.objects.depth_fit import outline_of
from handtake.tracking.objects.depth_segmentation import DepthContext, ObjectSegmentation
from helpers import hand, photo
from multi_view import looking, observation, shot
from stagings import BLUE, BOX, SHAPES, filmed, solid

TERMS = {
    "Alignment": lambda seen, patch: Alignment(mixture(patch), seen.body.ball_radii, shown(seen, [], 0.0), 1e-6),
    "Labels": lambda seen, patch: Labels(mixture(patch), np.arange(len(seen.body.ball_radii)) % 2, 0.05),
    "Occlusion": lambda seen, patch: Occlusion(seen, np.linspace(0, 1, len(seen.body.ball_radii)), 0.3),
    "ConstantVelocity": lambda seen, patch: ConstantVelocity(seen, Pose(seen.body, seen.x + 0.01), 0.01, 0.3),
    "SelfCollisions": lambda seen, patch: SelfCollisions(0.001),
    "Centroids": lambda seen, patch: Centroids(patch.cloud, 0.005),
    "ClosestPoints": lambda seen, patch: ClosestPoints(patch.cloud, patch.camera, 0.005),
    "ClosestPoints to points": lambda seen, patch: ClosestPoints(patch.cloud, patch.camera, 0.005, to_plane=False),
    "ConeCollisions": lambda seen, patch: ConeCollisions(0.002),
    "DepthEdges": lambda seen, patch: DepthEdges(patch, 0.005),
    "Fingertips": lambda seen, patch: Fingertips([Fingertip(seen.joints[[t]], 6) for t in TIPS], patch.camera, 0.005),
    "FreeSpace": lambda seen, patch: FreeSpace(patch, 0.001, 0.008),
    "Landmarks": lambda seen, patch: Landmarks(np.arange(21), seen.joints, np.tile((0.004, 0.008), (21, 1)), 0.5, 2.0),
    "Limits": lambda seen, patch: Limits(0.02),
    "OnSurface": lambda seen, patch: OnSurface(seen.vertices, seen.normals, 0.001, 0.004),
    "Prior": lambda seen, patch: Prior.natural_pose(seen.body, 0.5),
    "Prior on shape": lambda seen, patch: Prior.human_shape(seen.body),
    "Surface": lambda seen, patch: Surface(patch.cloud, 0.001, 0.005),
    "SurfaceInSight": lambda seen, patch: SurfaceInSight(patch.cloud, 0.001, 0.005, patch.camera),
    "TemporalPrior": lambda seen, patch: TemporalPrior(seen, 0.3, 0.002, 0.004),
}
# These are on a prop, which is body 1, or between the hand that is body 0 and that.
PROP_TERMS = {
    "Alignment of a prop": lambda s: Alignment(mixture(s.patch), s.context.prop.body.ball_radii, np.ones(32), 1e-6),
    "Inertia": lambda s: Inertia(s.context.prop.at(PLACE, TURN), 0.01, 0.1),
    "Outline": outline_of,
    "ObjectSdf": lambda s: ObjectSdf(s.context.prop.field, s.patch.cloud.points, 100, 0.001, 0.004),
    "Table": lambda s: Table(np.array([0.0, 0.0, -1.0, PLACE[2]]), 0.001),
}
LINKS = {
    "Grip": lambda prop: Grip(prop, np.array([5, 300, 900]), prop.field.points[:3], np.full(3, 0.002), 0.01, 0.5),
    "Attraction": lambda prop: Attraction(np.array([8, 12]), np.array([4]), 0.002, 0.001),
    "HandCollisions": lambda prop: HandCollisions(0.001),
    "ObjectCollisions": lambda prop: ObjectCollisions(prop.field, 0.001, corners=True),
    "Touch": lambda prop: Touch(frozenset({(27, 3), (36, 9)}), 1e-4),
}
# These are in a colour camera that is not at the origin.
VIEW_TERMS = {
    "Cues by edges": lambda seen, shot: Cues(windows(seen, shot), [Edges(0.003)], 0.004),
    "Cues by flow": lambda seen, shot: Cues(windows(seen, shot), [Flow([None, seen], 0.008)], 0.004),
    "Cues by nails": lambda seen, shot: Cues(windows(seen, shot), [Nails(0.002, nails_of(seen, shot))], 0.004),
    "Distance": lambda seen, shot: Distance(replace(observation(seen, shot), distance=0.43), 0.005, 2.5),
    "RelativeDepth": lambda seen, shot: RelativeDepth(observation(seen, shot), 0.4, 2.0),
    "Reprojection": lambda seen, shot: Reprojection(observation(seen, shot), 0.02, 2.5),
    "Similarity": lambda seen, shot: similarity(anisotropic_hand(seen), *windows(seen, shot), True),
    "Similarity of balls": lambda seen, shot: similarity(isotropic_hand(seen), *windows(seen, shot), False),
}
PLACE, TURN = np.array([0.0, 0.02, 0.43]), np.array([0.4, 0.3, 0.2])


def mixture(patch):
    return quadtree(patch, patch.labels == HAND)


def windows(seen, shot):
    return windows_of(shot, [seen.joints], None, shot)


def nails_of(seen, shot):
    (window,) = windows(seen, shot)
    return lambda *_: window.camera.project(window.seen(seen.vertices[nail_vertices(seen.body)]))


def similarity(gaussians, window, exact):
    blobs = blobs_of(window.picture, window.pitch)
    likeness = np.outer(np.linspace(0.3, 0.6, len(gaussians.bones)), blobs.colors[:, 0] > 0.1)
    return Similarity(window, blobs, {1: gaussians}, likeness, 1e-5, exact)


def wrong_scene(side, rng):
    """The term is on the second body, so that its place in the scene's vector is tested too."""
    wrong = hand("relaxed", side, 1.04, index_spread=-30, middle_spread=10, index_proximal=18, little_proximal=45)
    return [hand(place=(0.3, 0.09, 0.45)), Pose(wrong.body, wrong.x + rng.normal(0, 0.003, len(wrong.x)))]


@pytest.fixture(scope="module")
def box():
    return declared_props({"box": SHAPES["box"]})[0]


def check(scene, term, columns=slice(None)):
    term.match(scene)
    system, step = evaluate(scene, [term]), 1e-7

    def energy(move):
        return evaluate(moved(scene, move), [term], derivatives=False).energy

    slopes = [(energy(move) - energy(-move)) / (2 * step) for move in np.eye(len(system.gradient))[columns] * step]
    sign = -1 if isinstance(term, Similarity) else 1  # it alone is a gain
    assert sign * system.energy > 1e-3 and system.energy == pytest.approx(energy(0 * system.gradient))
    assert np.allclose(system.gradient[columns], slopes, rtol=1e-4, atol=1e-6 * np.abs(slopes).max())
    assert np.allclose(system.hessian, system.hessian.T)
    free = np.arange(len(system.gradient))[columns]
    expected = gauss_newton_matrix(scene, term, free)
    assert np.allclose(system.hessian[np.ix_(free, free)], expected, rtol=1e-3, atol=1e-5 * expected.max())


def test_every_term_is_covered():
    names = [f"handtake.terms.{module.name}" for module in pkgutil.iter_modules(handtake.terms.__path__)]
    classes = [c for name in names for _, c in inspect.getmembers(importlib.import_module(name), inspect.isclass)]
    terms = {c.__name__ for c in classes if c.__module__ in names and hasattr(c, "add") and c.__name__[0] != "_"}
    assert terms == {name.split()[0] for name in TERMS | PROP_TERMS | LINKS | VIEW_TERMS}


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("name", TERMS)
def test_derivatives_match_finite_differences(name, side, rng):
    seen = hand("relaxed", side)
    patch = Patch.around(photo(seen), seen.joints.mean(0), 0.15)
    patch.labels[(patch.depth > 0) & (patch.depth < 0.55)] = HAND
    check(wrong_scene(side, rng), placed([TERMS[name](seen, patch)], 1)[0])


@pytest.mark.parametrize("shape", [0, 1, 4])
def test_leaving_out_later_modes_changes_no_other_derivative(shape, rng):
    scene = wrong_scene("right", rng)[1:]
    terms = [Landmarks(np.arange(21), hand("relaxed").joints, np.tile((0.004, 0.008), (21, 1)), 0.5, 2.0)]
    whole, part, count = evaluate(scene, terms), evaluate(scene, terms, shape=shape), scene[0].body.size + shape
    assert np.allclose(part.gradient[:count], whole.gradient[:count])
    assert np.allclose(part.hessian[:count, :count], whole.hessian[:count, :count])
    assert whole.gradient[count] != 0 and not part.gradient[count:].any()


@pytest.mark.parametrize("name", VIEW_TERMS)
def test_derivatives_in_a_colour_camera_match_finite_differences(name, rng):
    seen, scene = hand("relaxed"), wrong_scene("right", rng)
    posing = np.concatenate([np.arange(len(pose.x)) < pose.body.size for pose in scene])
    check(scene, placed([VIEW_TERMS[name](seen, shot([seen], 2.6))], 1)[0], posing)


def test_a_term_keeps_its_derivatives_in_another_camera(rng):
    move = looking(1.0)
    joints = in_frame(hand("relaxed"), move).joints
    term = Landmarks(np.arange(21), joints, np.tile((0.004, 0.008), (21, 1)), 0.5, 2.0)
    check(wrong_scene("right", rng), InCamera(placed([term], 1), move))


@pytest.mark.parametrize("name", PROP_TERMS)
def test_a_props_derivatives_match_finite_differences(name, box):
    frame, wrong = filmed([([], [(solid(BOX, PLACE, TURN), BLUE)])]).frame(0), box.at(PLACE + 0.002, TURN - 0.03)
    pixels = ObjectSegmentation.of(
        DepthContext.of(frame, box, PLACE, []), wrong, None, 0.004
    )  # within the field's grid
    check([hand(), wrong], placed([PROP_TERMS[name](pixels)], 1)[0], slice(-1))  # a prop's size is never free


@pytest.mark.parametrize("name", LINKS)
def test_the_derivatives_between_two_bodies_match_finite_differences(name, box):
    first = hand("relaxed")
    second = (
        hand("open", "left", place=(0.01, 0.1, 0.425))
        if name in ("HandCollisions", "Attraction")
        else box.at(PLACE, TURN)
    )
    posing = np.concatenate([np.arange(len(pose.x)) < pose.body.size for pose in (first, second)])
    check([first, second], placed([LINKS[name](box)], 0, 1)[0], posing)


def test_a_pinch_has_the_derivatives_of_both_its_ends(rng):
    check(wrong_scene("right", rng), placed([Attraction(np.array([4]), np.array([8]), 0.002, 0.001)], 1, 1)[0])


def test_the_gauss_newton_matrix_is_the_hessian_where_residuals_vanish():
    pose = hand("pinch")
    terms = [Landmarks(np.arange(21), pose.joints, np.tile((0.004, 0.008), (21, 1)), 1.0, 3.0)]
    moves = np.eye(len(pose.x)) * 1e-7
    rows = [(evaluate(moved([pose], m), terms).gradient - evaluate(moved([pose], -m), terms).gradient) for m in moves]
    assert np.allclose(evaluate([pose], terms).hessian, np.array(rows) / 2e-7, rtol=1e-4, atol=1e-2)
