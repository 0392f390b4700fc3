"""Gestures, on tracked renders of other people's hands.

python benchmarks/signs.py
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

import godot
import handtake
import people
from handtake.footage.clip import Clip
from handtake.gestures.catalogue import LETTERS, NAMES
from handtake.model.anatomy import FINGERS
from handtake.model.hand import default_hand
from handtake.model.natural import named_angles
from handtake.numeric.arrays import Array
from handtake.synth.sensor import SENSORS
from reference import header, row

_MOVING, _HELD = 4, 6  # frames on the way to each gesture, and in it


def through(poses: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """A performance that holds each pose in turn, and turns of up to 30 degrees from palm to the camera."""
    places = np.concatenate(
        [k - 1 + np.minimum(np.arange(1, _MOVING + _HELD + 1) / _MOVING, 1) for k in range(len(poses))]
    )
    rows = np.column_stack([poses.reshape(len(poses), -1), rng.uniform(-1, 1, (len(poses), 3)) * (0.3, 0.5, 0.3)])
    rows = np.column_stack([np.interp(places, np.arange(len(poses)), column) for column in rows.T])
    return rows[:, :-3].reshape(-1, *poses.shape[1:]), rows[:, -3:]


def angles_of(name: str) -> Array:
    """Each digit is as it is in our open hand or our fist. None is the relaxed hand."""
    skeleton = default_hand("right").skeleton
    opened, closed = (named_angles(skeleton, pose) for pose in ("open", "fist"))
    up = [
        digit for digit, letter in zip(("thumb", *FINGERS), LETTERS, strict=True) if letter in name or name == "Vulcan"
    ]
    angles = np.where([angle.split("_")[0] in up for angle in skeleton.angles], opened, closed)
    if name == "Vulcan":
        angles[[skeleton.angles.index(f"{finger}_spread") for finger in FINGERS]] = np.radians([3, 11, -9, 1])
    return 1.5 * named_angles(skeleton, "relaxed") if name == "none" else angles


def told(clip: Clip, side: str, names: Sequence[str]) -> list[tuple[str, str]]:
    """What is shown and what is found, in each frame in which a gesture is held."""
    found = np.reshape(handtake.track(clip).gesture_names(side), (len(names), -1))[:, _MOVING:]
    return [(name, str(each)) for name, own in zip(names, found, strict=True) for each in own]


def by_retargeting(rig: str, sensor: str, seed: int = 0, names: Sequence[str] = NAMES) -> list[tuple[str, str]]:
    names = (rng := np.random.default_rng(seed)).permutation(names).tolist()
    filmed = people.film(rig, *through(np.array([angles_of(name) for name in names]), rng), sensor=sensor, fps=30)
    return told(filmed.clip, filmed.side, names)


def by_its_own_bones(sensor: str, seed: int = 0) -> list[tuple[str, str]]:
    """The Godot hand, with each digit at its own rest or closed. It has no Vulcan salute."""
    names = (rng := np.random.default_rng(seed)).permutation(NAMES[:-2]).tolist()
    curls = np.array([[[float(letter not in name)] * 3 for letter in LETTERS] for name in names])
    return told(godot.film(*through(curls, rng), sensor=sensor)[0], "right", names)


def main() -> None:
    header("Hand", "Sensor", "Frames right", "Wrong: shown, found, frames")
    for seed, sensor in enumerate(SENSORS):
        runs = {rig: by_retargeting(rig, sensor, seed) for rig in people.HANDS[1:]}
        for rig, pairs in (runs | {"godot-right.gltf, by its own bones": by_its_own_bones(sensor, seed)}).items():
            wrong = Counter(pair for pair in pairs if pair[0] != pair[1])
            row(
                rig,
                sensor,
                f"{1 - wrong.total() / len(pairs):.3f}",
                "; ".join(f"{a}, {b}, {n}" for (a, b), n in wrong.items()),
            )


if __name__ == "__main__":
    main()
