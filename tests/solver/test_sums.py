import numpy as np
import pytest

from handtake.solver.system import System
from helpers import hand


@pytest.mark.parametrize("loss_scale", [0.3, np.inf])
def test_rows_on_two_bodies_add_up_as_dense_ones_do(rng, loss_scale):
    scene = [hand(), hand(side="left")]
    system, count = System(scene), len(scene[0].x)
    residuals, weights, dense = (
        rng.normal(size=(700, 2)),
        rng.choice([0.0, 2.0, 2.0, 5.0], 700),
        rng.normal(size=(1400, 2 * count)),
    )
    blocks = {body: np.pad(dense[:, system.block(body)], ((0, 0), (0, -count % 8))) for body in (1, 0)}
    system.add_residuals(residuals, weights, loss_scale, lambda: blocks)
    squares = (residuals**2).sum(1)
    losses = loss_scale**2 * np.log1p(squares / loss_scale**2) if loss_scale < np.inf else squares
    weighted = dense.T * np.repeat(weights / (1 + squares / loss_scale**2), 2)
    assert system.energy == pytest.approx(weights @ losses / 2)
    assert np.allclose(system.gradient, weighted @ residuals.ravel()) and np.allclose(system.hessian, weighted @ dense)
