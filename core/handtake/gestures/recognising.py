"""Telling gestures, and learning a user's own."""

import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.gestures.catalogue import NAMES, angle_names, features, shipped
from handtake.gestures.svm import Svm
from handtake.numeric.arrays import Array
from handtake.support.arguments import public
from handtake.support.files import parsing, read_text, replacing
from handtake.support.lazy import lazy
from handtake.take.gesture import NONE, Gesture
from handtake.take.motion import Motion, stretches
from handtake.take.take import Take

FORMAT, VERSION = "handtake gestures", 1
MOST_TAUGHT, MOST_EXAMPLES, LONGEST_NAME = 50, 40, 40
HELD = 0.09  # seconds from a gesture's first frame to its last, at the least
_UNSEEN = 0.1  # the confidence below which a pose is a mere guess
_STEADY = np.radians(18)  # the most that an angle spreads while one pose is held
_COPIES, _WOBBLE = 60, np.radians(6)  # of a gesture's examples, each a little off, as a person's next try will be
_CLEARED, _EDGE, _COST = 0.9, 1.4, 10.0  # features: how far around a taught gesture it alone is, and where it has ended


@dataclass(frozen=True, eq=False)
class Gestures:
    """The gestures that are built in, and any that were taught. A taught one wins where both fit."""

    taught: Mapping[str, Array] = field(default_factory=dict)  # (N, A) radians for each name, as in `angle_names`

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*NAMES, *self.taught]))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Gestures":
        with parsing(path, "a file of gestures", "Make one with handtake gestures TAKE --teach NAME."):
            return cls._from(json.loads(read_text(Path(path), 4 << 20)), path)

    @classmethod
    def of(cls, take: Take) -> "Gestures":
        """Those that the take was last marked with."""
        with parsing("The take", "whole", "Mark it again, with handtake gestures TAKE --gestures FILE."):
            return cls._from(take.settings["gestures"], "The take") if "gestures" in take.settings else cls()

    def save(self, path: str | os.PathLike[str]) -> None:
        if Path(path).suffix.lower() != ".json":
            raise HandtakeError(f"{path} does not name a file of gestures. End it with .json.")
        with replacing(Path(path)) as draft:
            draft.write_text(json.dumps(self._stored(), ensure_ascii=False) + "\n", "utf-8")

    @public
    def teach(self, name: str, take: Take, frames: slice | None = None, hand: str | None = None) -> "Gestures":
        """With the poses in these of the clip's frames as examples of `name`, beside any that it had."""
        name, frames = name.strip(), frames or slice(None)
        if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
            raise HandtakeError(f"A gesture cannot be called {name!r}. Use from 1 to {LONGEST_NAME} plain characters.")
        name = next((known for known in self.names if known.casefold() == name.casefold()), name)
        if name not in self.taught and len(self.taught) == MOST_TAUGHT:
            raise HandtakeError(f"{MOST_TAUGHT} gestures are taught already, which is the limit. Forget one.")
        chosen = (take.frames >= (frames.start or 0)) & (take.frames < (np.inf if frames.stop is None else frames.stop))
        seen = {side: m for side, m in take.hands.items() if hand in (None, side) and (m.present & chosen).any()}
        if len(seen) > 1:
            raise HandtakeError("Those frames of the take show both hands. Say which, with --hand.")
        if not seen:
            lack, ends = f"no {hand} hand" if hand else "no hand", f"{take.frames[0]} to {take.frames[-1]}"
            raise HandtakeError(f"Those frames of the take show {lack}. Choose from frames {ends}.")
        (motion,) = seen.values()
        if (shown := _angles(motion)[motion.present & chosen]).std(0).max() > _STEADY:
            said = f"The hand changes its pose in those frames, and all of that is now {name}."
            warnings.warn(f"{said} If it should not be, forget it and choose fewer.", HandtakeWarning, stacklevel=2)
        examples = np.vstack([*self.taught.get(name, []), shown])
        kept = np.linspace(0, len(examples) - 1, min(len(examples), MOST_EXAMPLES)).round().astype(int)
        return Gestures({**self.taught, name: examples[kept]})

    def forget(self, name: str) -> "Gestures":
        kept = {known: examples for known, examples in self.taught.items() if known.casefold() != name.casefold()}
        if len(kept) == len(self.taught):
            raise HandtakeError(
                f"No gesture called {name!r} was taught. Choose from: {', '.join(self.taught) or 'none'}."
            )
        return Gestures(kept)

    def told(self, angles: Array) -> Array:
        """The name for each of (N, A) radians."""
        seen = features(angles, angle_names())
        names = np.array(NAMES, object)[shipped().scores(seen).argmax(1)]
        if self.taught:
            scores = self._machine.scores(seen)
            names = np.where(scores.max(1) > 0, np.array(list(self.taught), object)[scores.argmax(1)], names)
        return names

    def marked(self, take: Take) -> Take:
        """The take with its gestures found afresh."""
        found = [gesture for side, motion in take.hands.items() for gesture in self._spans(side, motion, take.times)]
        settings = {key: value for key, value in take.settings.items() if key != "gestures"}
        settings |= {"gestures": self._stored()} if self.taught else {}
        return replace(take, gestures=tuple(sorted(found, key=lambda gesture: gesture.start)), settings=settings)

    def _spans(self, side: str, motion: Motion, times: Array) -> list[Gesture]:
        """A flicker to something else does not end a gesture."""
        names, seen, spans = np.full(len(times), NONE, object), motion.confidence >= _UNSEEN, list[Gesture]()
        names[seen] = self.told(_angles(motion)[seen])
        runs = sorted((run.start, run.stop - 1, name) for name in set(names) for run in stretches(names == name))
        step = float(np.median(np.diff(times))) if len(times) > 1 else HELD
        for first, last, name in runs:
            if spans and spans[-1].name == name and times[first] - spans[-1].end < HELD + step:
                spans[-1] = replace(spans[-1], end=float(times[last]))
            elif times[last] - times[first] + step >= min(HELD, times[-1] - times[0]):
                spans.append(Gesture(side, name, float(times[first]), float(times[last])))
        return [span for span in spans if span.name != NONE]

    @lazy
    def _machine(self) -> Svm:
        """What is not a taught gesture is shown by the built-in machine's vectors, and by a shell around each."""
        rng, copies = np.random.default_rng(0), []
        for examples in self.taught.values():
            picks = examples[np.arange(_COPIES) % len(examples)]
            copies.append(features(picks + rng.normal(0, _WOBBLE, picks.shape), angle_names()))
        own, ways = np.vstack(copies), rng.standard_normal((_COPIES * len(copies), copies[0].shape[1]))
        others = np.vstack([shipped().vectors, own + _EDGE * ways / np.linalg.norm(ways, axis=1, keepdims=True)])
        others = others[KDTree(own).query(others)[0] > _CLEARED]
        labels = np.append(np.repeat(np.arange(len(copies)), _COPIES), np.full(len(others), -1))
        return Svm.trained(np.vstack([own, others]), labels, len(copies), _COST)

    def _stored(self) -> dict[str, Any]:
        taught = {name: np.degrees(examples).round(1).tolist() for name, examples in self.taught.items()}
        return {"format": FORMAT, "version": VERSION, "angles": angle_names(), "gestures": taught}

    @classmethod
    def _from(cls, stored: dict[str, Any], source: object) -> "Gestures":
        if stored["format"] != FORMAT:
            raise ValueError("it holds something else")
        if stored["version"] > VERSION:
            raise HandtakeError(
                f"{source} has gestures of version {stored['version']}, from a newer handtake. Upgrade."
            )
        order = [stored["angles"].index(name) for name in angle_names()]
        taught = {
            name: np.radians(np.array(rows, float))[:MOST_EXAMPLES, order] for name, rows in stored["gestures"].items()
        }
        if len(taught) > MOST_TAUGHT or not all(
            name.isprintable() and np.isfinite(rows).all() for name, rows in taught.items()
        ):
            raise ValueError(f"it has over {MOST_TAUGHT} gestures, or one that is not a name and numbers")
        return cls(taught)


def _angles(motion: Motion) -> Array:
    return motion.parameters[:, motion.body.angles][
        :, [motion.body.skeleton.angles.index(name) for name in angle_names()]
    ]
