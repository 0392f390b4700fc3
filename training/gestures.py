"""Train the gestures' support vector machine, on our own hand: posed, filmed with sensor noise, and tracked.

python training/gestures.py [--cache FILE]
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from handtake.geometry.rotation import compose
from handtake.gestures.catalogue import MACHINE, NAMES, angle_names, features
from handtake.gestures.svm import Svm
from handtake.model.body import POSITION, ROTATION
from handtake.model.hand import default_hand
from handtake.model.pose import Pose
from handtake.model.shape import shape_covariance
from handtake.numeric.arrays import Array
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.synth.performance import CAMERA, PALM_TO_CAMERA, Studio
from handtake.synth.sensor import SENSORS
from handtake.synth.signs import sign_angles
from handtake.take.gesture import NONE
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.terms.self_collision import SelfCollisions
from handtake.tracking.api.tracker import Tracker

_POSED, _FILMED, _MORE_NONE, _COST = 110, 70, 8, 2.0  # examples of each gesture, and how many times that of none
_LOST = 50.0  # degrees: a tracked pose with an angle that is further from the true one is of another gesture


def tracked(job: tuple[str, int]) -> Array:
    """The angles that the tracker finds for one example, or NaN if it misses them."""
    warnings.simplefilter("ignore")
    rng, body = np.random.default_rng([NAMES.index(job[0]), job[1]]), default_hand("right")
    x = body.rest()
    x[body.angles], x[body.size] = sign_angles(job[0], rng), rng.normal(0, 0.08)
    x[body.shape] = rng.multivariate_normal(x[body.shape], shape_covariance(body.modes), method="cholesky")
    x[POSITION] = (0, 0.08, rng.uniform(0.4, 0.7))
    x[ROTATION] = compose(rng.normal(0, (0.25, 0.4, 0.3)), PALM_TO_CAMERA)
    terms: list[Term] = [
        Limits(0.02),
        SelfCollisions(0.001),
        Prior(body.angles, x[body.angles].copy(), np.eye(len(angle_names())) / 0.04),
    ]
    pose = solve([Pose(body, x)], terms, iterations=5, damping=0.05)[0]
    studio, tracker = Studio(rng, sensor=list(SENSORS.values())[job[1] % len(SENSORS)]), Tracker(CAMERA, hands="right")
    for index in range(3):
        tracker.step(studio.film_hand(index, pose).depth)
    motion = tracker.take().bodies.get("right")
    found = motion.parameters[-1, body.angles] if motion else np.nan * pose.angles
    return found if np.degrees(np.abs(found - pose.angles)[2:]).max() < _LOST else np.nan * found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, default=Path("build/gestures.npy"), help="for the tracked examples")
    cache, rng = parser.parse_args().cache, np.random.default_rng(0)
    filmed, posed = (
        [(name, k) for name in NAMES for k in range(count * (_MORE_NONE if name == NONE else 1))]
        for count in (_FILMED, _POSED)
    )
    if not cache.exists():
        cache.parent.mkdir(parents=True, exist_ok=True)
        with ProcessPoolExecutor(2) as pool:
            np.save(cache, list(pool.map(tracked, filmed, chunksize=20)))
    angles = np.vstack([np.load(cache), [sign_angles(name, rng) for name, _ in posed]])
    labels = np.array([NAMES.index(name) for name, _ in filmed + posed])
    order = rng.permutation(np.flatnonzero(np.isfinite(angles).all(1)))
    seen, labels, held_out = features(angles[order], angle_names()), labels[order], len(order) // 10
    trial = Svm.trained(seen[held_out:], labels[held_out:], len(NAMES), _COST)
    right = np.mean(trial.scores(seen[:held_out]).argmax(1) == labels[:held_out])
    print(f"{len(order)} of {len(angles)} examples; {right:.3f} of a held-out tenth are right")
    machine = Svm.trained(seen, labels, len(NAMES), _COST)
    np.savez_compressed(MACHINE, vectors=machine.vectors.astype("f4"), coefficients=machine.coefficients.astype("f4"))
    print(f"{len(machine.vectors)} support vectors")


if __name__ == "__main__":
    main()
