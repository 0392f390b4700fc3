from itertools import pairwise, product

import numpy as np
import pytest

from handtake.observe.keypoints import Keypoints2D
from handtake.tracking.monocular.assignment import CandidateFrame, _transitions, best_paths, chosen, pair_costs
from handtake.tracking.monocular.candidate import Candidate
from helpers import hand
from multi_view import CAMERA

PIXELS = CAMERA.project(hand().joints)  # its fingers point up


def candidate(shift=(0, 0), logit=4.0, scale=1.0, presence=0.9):
    pixels = PIXELS[0] + scale * (PIXELS - PIXELS[0]) + shift
    keypoints = Keypoints2D(pixels, np.zeros(21), presence, 0.5)
    return Candidate(keypoints, 1.0, True, forearm=np.array([0.0, 1.0]), detection_logit=logit)


def picked(candidates):
    return [choice and candidates.index(choice.candidate) for choice in chosen(pair_costs(candidates), candidates)]


@pytest.mark.parametrize("seed", range(3))
def test_the_best_path_through_each_pair_is_that_of_trying_all(seed):
    rng = np.random.default_rng(seed)
    frames = [
        CandidateFrame(k, k / 30, [candidate(rng.normal(0, 60, 2), rng.normal(1, 3)) for _ in range(2)])
        for k in range(3)
    ]
    own = [pair_costs(frame.candidates) for frame in frames]
    moves = [_transitions(a, b, live=False) for a, b in pairwise(frames)]
    least = np.full((3, 3, 3), np.inf)
    for path in product(product(range(3), repeat=2), repeat=3):
        cost = sum(own[k][pair] for k, pair in enumerate(path))
        cost += sum(moves[k][path[k][side], path[k + 1][side]] for k in range(2) for side in range(2))
        for k, pair in enumerate(path):
            least[k][pair] = min(least[k][pair], cost)
    assert np.allclose(best_paths(frames), least - least.min())


def test_with_nothing_else_to_go_by_the_left_forearm_is_on_the_left():
    assert picked([candidate((90, 0)), candidate((-90, 0))]) == [1, 0]


def test_the_body_overrules_that():
    facing = [candidate((90, 0)), candidate((-90, 0))]
    facing[0].body_logits, facing[1].body_logits = np.array([3.0, -5]), np.array([-5.0, 3])
    assert picked(facing) == [0, 1]


def test_a_part_of_a_sure_hand_is_no_second_hand():
    part = candidate((0, -25), logit=3.0, scale=0.6)
    assert set(picked([candidate(logit=5.5, presence=0.99), part])) == {0, None}


def test_a_hand_beside_it_is():
    assert set(picked([candidate(logit=5.5, presence=0.99), candidate((70, 0), logit=3.0)])) == {0, 1}
