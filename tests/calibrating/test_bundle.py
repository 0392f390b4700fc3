import numpy as np

from boards import PLACES, world_from_board
from handtake.calibrating.board import OWN_BOARD
from handtake.calibrating.bundle import Bundle, Observations


def test_the_derivatives_are_those_of_the_errors(rng):
    lens = np.array([600, 610, 320, 240, -0.2, 0.1, 0.01, -0.01, 0.05])
    poses = np.array(PLACES[1:2]), world_from_board(1.0)[None]
    bundle = Bundle(np.array([[640, 480]]), lens[None], *poses, np.array([0.1, -0.2, 0.3]), np.array([0.01]))
    seen = Observations(0, 0, OWN_BOARD.points, rng.uniform(0, 400, (28, 2)), rng.normal(0, 100, (28, 2)))
    steps = np.eye(25) * 1e-6
    measured = [
        (bundle.moved(step).linearised(seen)[0] - bundle.moved(-step).linearised(seen)[0]) / 2e-6 for step in steps
    ]
    assert np.allclose(np.stack(measured, axis=-1), bundle.linearised(seen)[1], atol=1e-4)
