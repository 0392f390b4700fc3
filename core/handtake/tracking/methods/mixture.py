"""The method `mixture`: Sridhar 2016."""

from dataclasses import replace

import numpy as np

from handtake.model.hand import ARM, PALM_PART, point_parts
from handtake.model.pose import Pose
from handtake.model.visibility import shown
from handtake.solver.system import Term
from handtake.terms.alignment import Alignment
from handtake.terms.inertia import Inertia
from handtake.terms.labels import Labels
from handtake.terms.limits import Limits
from handtake.terms.occlusion import Occlusion
from handtake.terms.prior import Prior
from handtake.terms.touch import Touch
from handtake.terms.velocity import ConstantVelocity
from handtake.tracking.config.methods import MIXTURE_SOLVER, PAPER_MOTION
from handtake.tracking.config.methods import MIXTURE_WEIGHTS as WEIGHTS
from handtake.tracking.methods.method import Method, Rival, TermInputs
from handtake.tracking.modalities.depth import PartForestDepth
from handtake.tracking.objects.depth_segmentation import ObjectSegmentation
from handtake.tracking.state import BodyState


def _validation(given: TermInputs) -> list[Term]:
    """E_a + w_p E_p. A sphere of the forearm has no weight, as the arm's pixels are left out."""
    start = given.observation.starts[0]
    visible = shown(start, [other.pose for other in given.observation.others], 0.0)
    weights = visible * (point_parts(given.body)[given.body.balls] != ARM)
    sigmas = given.body.ball_radii * start.size * WEIGHTS.sigma_radii
    return [
        Alignment(given.observation.mixture, sigmas, weights, WEIGHTS.unit_m3),
        Limits(),
        Prior.natural_pose(given.body, WEIGHTS.natural_pose_weight),
    ]


def _alignment(given: TermInputs) -> list[Term]:
    """Equation 7.1, without the contacts."""
    terms = _validation(given)
    if given.previous:
        terms.append(ConstantVelocity(given.previous, given.earlier, WEIGHTS.acceleration_m, WEIGHTS.acceleration_rad))
        terms.append(Occlusion(given.previous, given.visibility, WEIGHTS.hidden_drift_rad))
    return terms


def _labelling(given: TermInputs) -> list[Term]:
    """Equation 7.2."""
    terms = _validation(given)
    if given.observation.parts is not None:
        parts = point_parts(given.body)[given.body.balls].astype(int) - PALM_PART
        terms.append(Labels(given.observation.mixture, parts, WEIGHTS.label_sigma_m))
    return terms


def _contacts(given: TermInputs, other: BodyState) -> list[Term]:
    return [Touch(other.touches.get(given.observation.side, frozenset()), WEIGHTS.touch_area_m2)] if other.prop else []


def _object_validation(pixels: ObjectSegmentation, near: Pose, expected: Pose | None) -> list[Term]:
    return [Alignment(pixels.mixture, near.body.ball_radii, shown(near, pixels.context.hands, 0.0), WEIGHTS.unit_m3)]


def _object_alignment(pixels: ObjectSegmentation, near: Pose, expected: Pose | None) -> list[Term]:
    terms = _object_validation(pixels, near, expected)
    if expected:
        terms.append(Inertia(expected, WEIGHTS.acceleration_m, WEIGHTS.acceleration_rad))
    return terms


def _object_labelling(pixels: ObjectSegmentation, near: Pose, expected: Pose | None) -> list[Term]:
    labels = Labels(pixels.mixture, np.zeros(len(near.body.ball_radii), int), WEIGHTS.object_label_sigma_m)
    return [*_object_validation(pixels, near, expected), labels]


_REFEREE = Method(
    "mixture", PartForestDepth, MIXTURE_SOLVER, PAPER_MOTION, _validation, object_terms=_object_validation
)
MIXTURE = replace(
    _REFEREE,
    hand_terms=_alignment,
    contact_terms=_contacts,
    object_terms=_object_alignment,
    erases_objects=True,
    rival=Rival(replace(_REFEREE, hand_terms=_labelling, object_terms=_object_labelling), _REFEREE, WEIGHTS.favour),
)
