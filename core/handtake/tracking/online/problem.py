"""One least-squares problem: a method's terms over some bodies."""

import numpy as np

from handtake.model.pose import Pose
from handtake.numeric.arrays import Array
from handtake.solver.levenberg import solve
from handtake.solver.system import Scene, Term, evaluate, placed
from handtake.tracking.methods.method import FrameObservations, Method


class Problem:
    def __init__(self, method: Method, frame: FrameObservations, resize: bool = False) -> None:
        """With `resize`, the hands' sizes are free too."""
        self._method = method
        self._frame = frame
        self._terms: dict[Method, list[Term]] = {}
        self.free = None if len(frame.bodies) == 1 and not resize else free_parameters(frame, resize)

    def terms(self, method: Method) -> list[Term]:
        if method not in self._terms:
            self._terms[method] = method.kept(terms_of(method, self._frame))
        return self._terms[method]

    def solve(
        self, start: Scene, iterations: int, gain_factor: float = 1.0, skip_step_check: bool = False
    ) -> list[Pose]:
        """With the method's terms, and with any rival's: Sridhar 2016, equations 6.1 and 6.2."""
        solver = self._method.solver

        def minimum(method: Method) -> list[Pose]:
            enough = solver.min_gain * gain_factor
            return solve(
                start,
                self.terms(method),
                iterations,
                solver.steps,
                self.free,
                min_gain=enough,
                skip_step_check=skip_step_check,
            )

        own = minimum(self._method)
        rival = self._method.rival
        if rival is None:
            return own
        other = minimum(rival.proposal)
        ours, theirs = (evaluate(scene, self.terms(rival.referee), False).energy for scene in (own, other))
        return other if theirs < rival.favour * ours else own

    def energy(self, scene: Scene) -> float:
        terms = self.terms(self._method)
        for term in terms:
            term.match(scene)
        return evaluate(scene, terms, derivatives=False).energy


def terms_of(method: Method, frame: FrameObservations) -> list[Term]:
    terms = method.region_terms(frame) if frame.windows else []
    for k, (pixels, expected) in frame.objects.items():
        terms += placed(method.object_terms(pixels, frame.bodies[k].pose, expected), k)
    for k, given in frame.hands.items():
        terms += placed(method.hand_terms(given), k)
        for j, other in enumerate(frame.bodies):
            if j > k or j not in frame.hands:
                terms += placed(method.contact_terms(given, other), k, j)
    return terms


def free_parameters(frame: FrameObservations, resize: bool) -> Array:
    """Marks those of the observed bodies' poses."""
    masks = []
    for k, pose in enumerate(frame.poses):
        count = pose.body.size + resize if k in (*frame.hands, *frame.objects, *frame.free_objects) else 0
        masks.append(np.arange(len(pose.x)) < count)
    return np.concatenate(masks)
