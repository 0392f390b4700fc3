"""The methods `mesh` (Tzionas 2014), `skeleton` (Ehlers and Klüssendorff) and `contour` (Ballan 2012)."""

from dataclasses import replace

import numpy as np

from handtake.solver.system import Term
from handtake.terms.centroids import Centroids
from handtake.terms.closest import ClosestPoints
from handtake.terms.cones import ConeCollisions
from handtake.terms.contours import Edges
from handtake.terms.cues import Cue, Cues
from handtake.terms.edges import DepthEdges
from handtake.terms.fingertips import Fingertips
from handtake.terms.flow import Flow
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
from handtake.tracking.offline.stages import UNSMOOTHED_STAGES


def regularizers(given: TermInputs, weights: PaperWeights = COLOR_PAPERS) -> list[Term]:
    terms: list[Term] = [Limits(), Prior.natural_pose(given.body, weights.natural_pose_weight)]
    if given.previous:
        terms.append(TemporalPrior(given.previous, weights.drift_rad))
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
        *regularizers(given, DEPTH_PAPERS),
    ]


def _skeleton_terms(given: TermInputs) -> list[Term]:
    return [Centroids(given.observation.patch.cloud, DEPTH_PAPERS.sigma_m), *regularizers(given, DEPTH_PAPERS)]


def _contour_terms(given: TermInputs) -> list[Term]:
    return [ConeCollisions(CONTOUR_WEIGHTS.cone_sigma_m), *regularizers(given)]


def _contour_cues(frame: FrameObservations) -> list[Term]:
    """Equation 2."""
    weights = CONTOUR_WEIGHTS
    flow = Flow([body.previous for body in frame.bodies], weights.flow_sigma_m)
    cues: list[Cue] = [Edges(weights.edge_sigma_m), flow, Nails(weights.nail_sigma_m)]
    return [Cues(frame.windows, cues, weights.loss_scale_m)]


MESH = Method("mesh", ForestDepth, config.MESH_SOLVER, config.MESH_MOTION, _mesh_terms, contact_terms=collisions)
SKELETON = Method(
    "skeleton",
    GeometricDepth,
    config.SKELETON_SOLVER,
    config.DEPTH_MOTION,
    _skeleton_terms,
    self_scaling=True,
    needs="The method skeleton starts only on an open hand, with its palm to the camera and its fingers spread.",
)
CONTOUR = replace(
    AUTO_MULTI_VIEW,
    name="contour",
    solver=config.CONTOUR_SOLVER,
    hand_terms=_contour_terms,
    region_terms=_contour_cues,
    stages=UNSMOOTHED_STAGES,
    follows_keypoints=False,
    refines_contacts=False,
    initializer=AUTO_MULTI_VIEW,
)
