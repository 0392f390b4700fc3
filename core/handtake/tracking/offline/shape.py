"""One size and shape for each of the performer's hands, fitted to its best frames at once."""

from collections.abc import Sequence

import numpy as np

from handtake.model.hand import hand_length, rest_length
from handtake.model.pose import Pose
from handtake.solver.schur import shaped_together
from handtake.terms.prior import Prior
from handtake.tracking.config.offline import SHAPE
from handtake.tracking.methods.method import TermInputs
from handtake.tracking.modalities.starts import reshaped
from handtake.tracking.offline.state import OfflineState
from handtake.tracking.state import Lattice


def fit_shapes(state: OfflineState) -> None:
    """On frames that show a hand's size, if there are any. If not, it keeps the length of its model."""
    for side, lattice in state.lattices.items():
        state.progress(f"Measuring the {side} hand", 0, 1)
        present = [row for row, hypotheses in enumerate(lattice) if hypotheses]
        detected = [row for row in present if not lattice[row][0].by_regions]
        if 2 * len(detected) <= len(present):  # it was measured by its outline
            continue
        metric = [row for row in detected if lattice[row][0].is_metric]
        model = _common_shape(state, side, _best_rows(lattice, metric or detected))
        if not metric:
            x = model.x.copy()
            x[model.body.size] += np.log(rest_length(model.body) / hand_length(model))
            model = Pose(model.body, x)
        state.fitter.performers[side].model = model


def _common_shape(state: OfflineState, side: str, rows: Sequence[int]) -> Pose:
    model = state.fitter.performers[side].model
    poses = []
    terms = []
    for row in rows:
        if observation := state.observe(row, side):
            poses.append(state.pose(side, state.lattices[side][row][0]))
            prior = Prior.human_shape(model.body, SHAPE.prior_weight)
            terms.append([*state.fitter.method.hand_terms(TermInputs(observation)), prior])
    for _ in range(SHAPE.iterations if poses else 0):
        poses = shaped_together(poses, terms, SHAPE.damping, SHAPE.pose_iterations)
        model = reshaped(model, poses[0])
    return model


def _best_rows(lattice: Lattice, rows: Sequence[int]) -> list[int]:
    """The most confident, spread over the take."""

    def confidence(row: int) -> float:
        return lattice[row][0].confidence

    best = [max(period.tolist(), key=confidence) for period in np.array_split(rows, min(SHAPE.periods, len(rows)))]
    return sorted(best, key=confidence, reverse=True)[: max(1, round(SHAPE.kept_share * len(best)))]
