"""The methods `mesh` (Tzionas 2014), `skeleton` (Ehlers and Klüssendorff) and `contour` (Ballan 2012)."""

from dataclasses import replace

import numpy as np

from handtake.solver.system import Term, placed
from handtake.terms.centroids import Centroids
from handtake.terms.closest import ClosestPoints
from handtake.terms.cones import ConeCollisions
from handtake.terms.contours import Edges
from handtake.terms.cues import Cue, Cues
from handtake.terms.edges import DepthEdges
from handtake.terms.fingertips import Fingertips
from handtake.terms.flow import Flow
from handtake.terms.inertia import Inertia
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.salient import Nails
from handtake.terms.temporal import TemporalPrior
from handtake.tracking.config import methods as config
from handtake.tracking.config.methods import COLOR_PAPERS, CONTOUR_WEIGHTS, DEPTH_PAPERS, PaperWeights
from handtake.tracking.methods.auto import AUTO_MULTI_VIEW, collisions
from handtake.tracking.methods.method import FrameObservations, Method, TermInputs
from handtake.tracking.modalities.depth import ForestDepth
from handtake.tracking.modalities.geometric import GeometricDepth


def regularizers(given: TermInputs, weights: PaperWeights = COLOR_PAPERS) -> list[Term]:
    terms: list[Term] = [Limits(), Prior.natural_pose(given.body, weights.natural_pose_weight)]
    if given.previous:
        terms.append(TemporalPrior(given.previous, weights.drift_rad))
    return terms


def _depth_regularizers(given: TermInputs) -> list[Term]:
    """Blurred depth shows a hand as a lump, which leaves its turn open too."""
    terms = regularizers(given, DEPTH_PAPERS)
    if given.previous:
        terms.append(Inertia(given.previous, DEPTH_PAPERS.wrist_drift_m, DEPTH_PAPERS.wrist_drift_rad))
    return terms


def _mesh_terms(given: TermInputs) -> list[Term]:
    """Equation 2. Its terms all weigh the same, but for collisions."""
    patch = given.observation.patch
    sigma = DEPTH_PAPERS.sigma_m
    return [
        ClosestPoints(patch.cloud, patch.camera, sigma),
        DepthEdges(patch, sigma),
        Fingertips(given.observation.fingertips, patch.camera, sigma),
        ConeCollisions(sigma / np.sqrt(DEPTH_PAPERS.collision_weight)),
        *_depth_regularizers(given),
    ]


def _skeleton_terms(given: TermInputs) -> list[Term]:
    """Blurred depth swells a hand, so once it is followed its size stays near the one that was measured."""
    terms = [Centroids(given.observation.patch.cloud, DEPTH_PAPERS.sigma_m), *_depth_regularizers(given)]
    if given.previous:
        size = slice(given.body.size, given.body.size + 1)
        terms.append(Prior(size, given.previous.x[size], np.eye(1) / DEPTH_PAPERS.size_sigma**2))
    return terms


def _contour_terms(given: TermInputs) -> list[Term]:
    return [ConeCollisions(CONTOUR_WEIGHTS.cone_sigma_m, grows=True), *regularizers(given)]


def _contour_cues(frame: FrameObservations) -> list[Term]:
    """Equation 2."""
    weights = CONTOUR_WEIGHTS
    flow = Flow([body.previous for body in frame.bodies], weights.flow_sigma_m)
    cues: list[Cue] = [Edges(weights.edge_sigma_m, props=True), flow, Nails(weights.nail_sigma_m)]
    return [Cues(frame.windows, cues, weights.loss_scale_m, weights.nail_loss_scale_m), *prop_inertia(frame)]


def prop_inertia(frame: FrameObservations) -> list[Term]:
    """For what the pictures leave open, such as a ball's turn."""
    drifts = COLOR_PAPERS.prop_drift_m, COLOR_PAPERS.prop_drift_rad
    return [placed([Inertia(frame.bodies[k].pose, *drifts)], k)[0] for k in frame.free_objects]


def _staying(given: TermInputs) -> list[Term]:
    """What has no flow, as in a hand's first frame, stays where it starts."""
    return [Limits(), TemporalPrior(given.observation.starts[0], COLOR_PAPERS.drift_rad)]


def _flow_cues(frame: FrameObservations) -> list[Term]:
    """With no robust loss, which would mute a large motion."""
    flow = Flow([body.previous for body in frame.bodies], CONTOUR_WEIGHTS.flow_sigma_m)
    return [Cues(frame.windows, [flow]), *prop_inertia(frame)]


MESH = Method("mesh", ForestDepth, config.MESH_SOLVER, config.PAPER_MOTION, _mesh_terms, contact_terms=collisions)
SKELETON = Method(
    "skeleton",
    GeometricDepth,
    config.SKELETON_SOLVER,
    config.PAPER_MOTION,
    _skeleton_terms,
    self_scaling=True,
    has_own_start=True,
)
_BY_FLOW = replace(
    AUTO_MULTI_VIEW,
    solver=config.FLOW_SOLVER,
    hand_terms=_staying,
    contact_terms=lambda *_: [],
    region_terms=_flow_cues,
)
CONTOUR = replace(
    AUTO_MULTI_VIEW,
    name="contour",
    solver=config.CONTOUR_SOLVER,
    hand_terms=_contour_terms,
    region_terms=_contour_cues,
    stages=(),
    finish=(),
    follows_keypoints=False,
    predictor=_BY_FLOW,
)
