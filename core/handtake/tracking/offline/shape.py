"""One size and shape for each of the performer's hands, fitted to its best frames at once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from handtake.model.hand import hand_length
from handtake.model.pose import Pose
from handtake.observe.keypoints import size_of
from handtake.solver.schur import shaped_together
from handtake.terms.prior import Prior
from handtake.tracking.config.offline import SHAPE
from handtake.tracking.methods.method import TermInputs
from handtake.tracking.modalities.starts import reshaped
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.state import HandObservation, Lattice


class Measurement(NamedTuple):
    log_length: float
    sigma: float


def fit_shapes(state: OfflineState) -> None:
    """On frames that show a hand's size, if there are any. If not, it keeps the length that it was given."""
    state.first = {side: [row[:1] for row in lattice] for side, lattice in state.lattices.items()}
    measurements: dict[str, list[Measurement]] = {}
    for side, lattice in state.lattices.items():
        state.progress(f"Measuring the {side} hand", 0, 1)
        present = [row for row, hypotheses in enumerate(lattice) if hypotheses]
        detected = [row for row in present if not lattice[row][0].by_regions]
        if 2 * len(detected) <= len(present):  # it was measured by its outline
            continue
        metric = [row for row in detected if lattice[row][0].is_metric]
        observed = ((row, state.observe(row, side)) for row in best_rows(lattice, metric or detected))
        observations = {row: observation for row, observation in observed if observation}
        model = _common_shape(state, side, observations)
        performer = state.fitter.performers[side]
        performer.model = model if metric else with_length(model, performer.length)
        if metric and observations:
            measurements[side] = _measurements(model, list(observations.values()))
    for side, length in believed_lengths(measurements).items():
        performer = state.fitter.performers[side]
        if not np.isclose(length, hand_length(performer.model)):
            performer.model = with_length(performer.model, length)


def believed_lengths(measurements: Mapping[str, Sequence[Measurement]]) -> dict[str, float]:
    """Each hand's metres. Its first measurement is its fit, which stands unless all else that is known is far off.

    One performer's two hands are of about one length, unless both are plainly measured otherwise.
    """
    own = [_fused(each) for each in measurements.values()]
    groups = [[side] for side in measurements]
    if len(own) == 2 and abs(own[0].log_length - own[1].log_length) < SHAPE.same_sigmas * np.hypot(
        own[0].sigma, own[1].sigma
    ):
        groups = [list(measurements)]
    lengths = {}
    for sides in groups:
        prior = Measurement(np.log(SHAPE.usual_length_m), SHAPE.usual_log_sigma)
        believed = _fused([prior, *(each for side in sides for each in measurements[side])]).log_length
        fitted = _fused([measurements[side][0] for side in sides]).log_length
        common = fitted if abs(fitted - believed) < SHAPE.plausible_log_length else believed
        for side in sides:
            offset = np.clip(measurements[side][0].log_length - fitted, -SHAPE.same_log_length, SHAPE.same_log_length)
            lengths[side] = float(np.exp(common + offset))
    return lengths


def _fused(measurements: Sequence[Measurement]) -> Measurement:
    values, sigmas = np.array(measurements).T
    return Measurement(float(np.average(values, weights=sigmas**-2)), float((sigmas**-2).sum() ** -0.5))


def _measurements(model: Pose, observations: Sequence[HandObservation]) -> list[Measurement]:
    """Blurred depth wears a hand's outline away, and a fist hides its length, so there the fit comes out small."""
    estimates = [observation.estimate for observation in observations if observation.estimate]
    if not estimates:
        return [Measurement(np.log(hand_length(model)), SHAPE.triangulated_log_sigma)]
    pose_confidence = np.mean([estimate.pose_confidence for estimate in estimates])
    sigma = np.interp(pose_confidence, SHAPE.pose_confidences, SHAPE.depth_log_sigmas)
    measurements = [Measurement(np.log(hand_length(model)), float(sigma))]
    sizes = [size_of(seen.lifted(1.0)) for each in observations for seen in each.keypoints if seen.distance]
    if 2 * len(sizes) > len(observations):
        measurements.append(Measurement(np.log(np.median(sizes) * SHAPE.usual_length_m), SHAPE.lifted_log_sigma))
    return measurements


def with_length(model: Pose, length: float) -> Pose:
    x = model.x.copy()
    x[model.body.size] += np.log(length / hand_length(model))
    return Pose(model.body, x)


def _common_shape(state: OfflineState, side: str, observations: Mapping[int, HandObservation]) -> Pose:
    model = state.fitter.performers[side].model
    prior = Prior.human_shape(model.body, SHAPE.prior_weight)
    poses = [state.pose(side, state.lattices[side][row][0]) for row in observations]
    terms = [[*state.fitter.method.hand_terms(TermInputs(each)), prior] for each in observations.values()]
    for _ in range(SHAPE.iterations if poses else 0):
        poses = shaped_together(poses, terms, SHAPE.damping, SHAPE.pose_iterations)
        model = reshaped(model, poses[0])
    return model


def best_rows(lattice: Lattice, rows: Sequence[int], periods: int = SHAPE.periods) -> list[int]:
    """The most confident, spread over the take."""

    def confidence(row: int) -> float:
        return lattice[row][0].confidence

    best = [max(period.tolist(), key=confidence) for period in np.array_split(rows, min(periods, len(rows)))]
    return sorted(best, key=confidence, reverse=True)[: max(1, round(SHAPE.kept_share * len(best)))]
