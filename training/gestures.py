"""Train the gestures' support vector machine, on our own hand: posed, filmed with sensor noise, and tracked.

python training/gestures.py [--cache FILE]
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from handtake.arrays import Array
from handtake.geometry.rotation import compose
from handtake.gestures.catalogue import LETTERS, MACHINE, NAMES, angle_names, features
from handtake.gestures.machine import Machine
from handtake.model.anatomy import FINGERS
from handtake.model.body import POSITION, ROTATION
from handtake.model.hand import default_hand
from handtake.model.pose import Pose
from handtake.model.shape import shape_covariance
from handtake.solver.levenberg import solve
from handtake.solver.system import Term
from handtake.synth.performance import CAMERA, PALM_TO_CAMERA, Studio
from handtake.synth.sensor import SENSORS
from handtake.take.gesture import NONE
from handtake.terms.balls import BallCollisions
from handtake.terms.limits import Limits
from handtake.terms.prior import Prior
from handtake.tracking.tracker import Tracker

_POSED, _FILMED, _MORE_NONE, _COST = 110, 70, 8, 2.0  # examples of each gesture, and how many times that of none
_LOST = 50.0  # degrees: a tracked pose with an angle that is further from the true one is of another gesture

# Degrees, as means and spreads: a finger's three bends, and the thumb's swing, spread, roll, lean and two bends.
_STRAIGHT, _EASY = ((0, 4, 3), (11, 7, 6)), ((11, 17, 9), (7, 6, 4))
_FOLDED = (((80, 95, 52), (9, 9, 12)), ((55, 92, 42), (12, 10, 14)), ((30, 95, 50), (9, 8, 12)))
_TO_THUMB = (((50, 55, 28), (8, 9, 10)), ((28, 62, 31), (7, 8, 7)))
_BETWEEN = (((25, 35, 19), (6, 6, 6)), ((34, 42, 24), (6, 5, 8)), ((62, 8, 5), (11, 7, 5)), ((0, 62, 42), (8, 10, 10)))
_THUMB_OUT = (((-10, 18, -4, 4, -2, -6), (8, 8, 7, 5, 9, 12)), ((-2, 3, 0, 0, 3, 2), (8, 9, 7, 5, 8, 10)))
_THUMB_IN = (
    ((28, -8, 5, -4, 40, 42), (9, 10, 7, 5, 11, 15)),
    ((24, 0, 8, 0, 22, 25), (7, 8, 7, 5, 9, 12)),
    ((6, -12, 0, -3, 38, 55), (9, 10, 7, 5, 11, 14)),
)
_FAN = np.array([9.0, 1.5, -6.0, -14.0])  # the fingers' spreads in a wide hand
_VULCAN = ((3, 11, -9, 2), 3)


def example(name: str, rng: np.random.Generator) -> Array:
    """Radians, in the order of the hand's angles."""

    def drawn(*kinds: tuple) -> Array:
        return rng.normal(*kinds[rng.integers(len(kinds))])

    special = {"fist": [False] * 5, "Vulcan": [True] * 5, NONE: list(rng.random(5) < 0.5)}
    up = special.get(name, [letter in name for letter in LETTERS])
    fold = _FOLDED[rng.integers(len(_FOLDED))] if any(up[1:]) else _FOLDED[rng.integers(2)]
    extended = _EASY if rng.random() < 0.2 else _STRAIGHT
    bends = np.array([drawn(extended if straight else fold) for straight in up[1:]])
    thumb, spreads = drawn(*(_THUMB_OUT if up[0] else _THUMB_IN)), rng.uniform(-1, 1) * _FAN + rng.normal(0, 2.5, 4)
    if not up[0] and sum(up) >= 2 and rng.random() < 0.35:  # as in the OK sign
        bends = np.array([drawn(_STRAIGHT, _EASY, _EASY) if straight else drawn(*_TO_THUMB) for straight in up[1:]])
        thumb = drawn(_THUMB_IN[1]) - (rng.uniform(0, 10), 0, 4, 0, 6, 0)
    if name == "Vulcan":
        spreads, thumb = rng.normal(*_VULCAN), thumb - (0, rng.uniform(0, 25), 0, 0, 0, 0)
    if name == NONE:
        kind = _BETWEEN[rng.integers(len(_BETWEEN))]
        for finger in rng.permutation(len(FINGERS))[: rng.choice([3, 4], p=[0.2, 0.8])]:
            bends[finger] = drawn(kind)
        thumb += rng.random() * (drawn(*_THUMB_OUT, *_THUMB_IN) - thumb)
    wrist, cup = rng.normal(0, 4, 2), rng.normal(0, 4)
    return np.radians([*wrist, *thumb, *np.column_stack([spreads, bends]).ravel(), cup])


def tracked(job: tuple[str, int]) -> Array:
    """The angles that the tracker finds for one example, or NaN if it misses them."""
    warnings.simplefilter("ignore")
    rng, body = np.random.default_rng([NAMES.index(job[0]), job[1]]), default_hand("right")
    x = body.rest()
    x[body.angles], x[body.size] = example(job[0], rng), rng.normal(0, 0.08)
    x[body.shape] = rng.multivariate_normal(x[body.shape], shape_covariance(body.modes), method="cholesky")
    x[POSITION], x[ROTATION] = (
        (0, 0.08, rng.uniform(0.4, 0.7)),
        compose(rng.normal(0, (0.25, 0.4, 0.3)), PALM_TO_CAMERA),
    )
    terms: list[Term] = [
        Limits(0.02),
        BallCollisions(0.001),
        Prior(body.angles, x[body.angles].copy(), np.eye(len(angle_names())) / 0.04),
    ]
    pose = solve([Pose(body, x)], terms, rounds=5, damping=0.05)[0]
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
    angles = np.vstack([np.load(cache), [example(name, rng) for name, _ in posed]])
    labels = np.array([NAMES.index(name) for name, _ in filmed + posed])
    order = rng.permutation(np.flatnonzero(np.isfinite(angles).all(1)))
    seen, labels, held_out = features(angles[order], angle_names()), labels[order], len(order) // 10
    trial = Machine.trained(seen[held_out:], labels[held_out:], len(NAMES), _COST)
    right = np.mean(trial.scores(seen[:held_out]).argmax(1) == labels[:held_out])
    print(f"{len(order)} of {len(angles)} examples; {right:.3f} of a held-out tenth are right")
    machine = Machine.trained(seen, labels, len(NAMES), _COST)
    np.savez_compressed(MACHINE, vectors=machine.vectors.astype("f4"), coefficients=machine.coefficients.astype("f4"))
    print(f"{len(machine.vectors)} support vectors")


if __name__ == "__main__":
    main()
