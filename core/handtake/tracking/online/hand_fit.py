"""Fitting one hand to one observation: try each start a little, and finish the best."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.tracking.config.online import FITTING
from handtake.tracking.methods.method import FrameObservations, Method, TermInputs
from handtake.tracking.modalities.starts import distinct
from handtake.tracking.online.problem import Problem
from handtake.tracking.state import BodyState, HandFit, HandObservation

Score: TypeAlias = Callable[[HandObservation, Pose], HandFit]


def term_inputs(observation: HandObservation, hand: BodyState, live: bool = False, sure: bool = False) -> TermInputs:
    return TermInputs(observation, hand.previous, hand.earlier, max(hand.elapsed, FITTING.min_elapsed_s), live, sure)


def fit_hand(
    method: Method,
    score: Score,
    observation: HandObservation,
    hand: BodyState | None = None,
    *,
    resize: bool = False,
    new: bool = False,
    live: bool = False,
    finish: bool = True,
) -> list[HandFit]:
    """A fit for each distinct start, the best first. There are none if too little of the hand shows.

    `hand` has its neighbouring frames, if there are any. The other bodies stay where they are. A `live` fit is
    steadied, and is cut short on a sure estimate. Without `finish`, each start is only tried.
    """
    if any(patch.count < FITTING.min_points for patch in observation.patches):
        return []
    solver = method.solver
    hand = hand or BodyState(observation.side, observation.starts[0])
    new = new or resize
    estimate = observation.estimate
    confident = estimate is not None and estimate.pose_confidence > FITTING.sure_pose_confidence
    sure = confident and live and not new and solver.sure_iterations > 0
    given = term_inputs(observation, hand, live, sure)
    frame = FrameObservations([hand, *observation.others], {0: given})
    problem = Problem(method, frame, resize or method.self_scaling)
    gain_factor = FITTING.new_gain_factor if new else FITTING.sure_gain_factor if sure else 1.0

    def refined(start: Pose, iterations: int) -> HandFit:
        scene = problem.solve([start, *frame.poses[1:]], iterations, gain_factor, skip_step_check=sure)
        fit = score(observation, scene[0])
        return replace(fit, cost=solver.cost_per_energy * problem.energy(scene)) if solver.cost_per_energy else fit

    def rank(fit: HandFit) -> float:
        if given.previous is None:
            return fit.cost
        return fit.cost + float(jump_costs(fit.pose.joints, given.previous.joints, given.elapsed, fit.pose_confidence))

    starts = distinct(observation.starts)
    iterations = max(solver.new_iterations * new, solver.iterations)
    if not finish:
        return sorted((refined(start, solver.trial_iterations + 1) for start in starts), key=rank)
    if len(starts) == 1:
        return [refined(starts[0], solver.sure_iterations if sure else solver.trial_iterations + iterations)]
    if solver.cost_per_energy:  # energies can be compared only at their minima
        return sorted((refined(start, iterations) for start in starts), key=rank)
    trials = sorted((refined(start, solver.trial_iterations) for start in starts), key=rank)
    return [refined(trials[0].pose, iterations), *trials[1:]]


def jump_costs(joints: Array, neighbours: Array, elapsed: float, pose_confidence: float) -> Array:
    """In units of error. Moving the whole hand is free, and a frame that the detectors vouch for pays little."""
    moves = joints - neighbours
    squares = ((moves - moves.mean(-2, keepdims=True)) ** 2).sum(-1)
    price = FITTING.sure_jump_cost + (1 - pose_confidence) * FITTING.unsure_jump_cost
    return price * np.log1p(squares / (FITTING.joint_speed_m_per_s * elapsed) ** 2).mean(-1)
