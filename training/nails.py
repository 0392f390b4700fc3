"""Train the Hough forest for nails, on colour pictures that it renders as it goes.

    python training/nails.py

Later trees are shown more of what the earlier ones took for nails. It ends by scoring the forest on new pictures.
"""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from forests import joined
from handtake.detect.forest import Forest
from handtake.detect.nails import CHANNELS, NO_OFFSET, VOTE_UNIT, WAYS, Features, find_nails, grid, rescaled
from handtake.detect.network import WEIGHTS
from handtake.numeric.arrays import Array
from patches import grow
from render import SEED
from snapshots import Snapshot, snapshots, worn

_PICTURES, _TRIALS = 4500, 900  # to learn from, each worn in two ways; and to be scored on
_ROUNDS = (2, 2, 3, 3)  # trees
_DEPTH, _FEWEST = 22, 20
_ON, _OFF = 3.6, 5.5  # pixels from a nail's middle: within the one a pixel is of the nail, and beyond the other not
_A_NAIL, _ANYWHERE, _HARD = 11, 12, 36  # samples from each nail, and others from each picture
_FOUND = 0.005  # metres from a nail's middle: a detection that counts as right
_TONES = {"pale": (0, 1 / 3), "middle": (1 / 3, 2 / 3), "dark": (2 / 3, 1), "all": (0, 1)}


@dataclass(frozen=True, eq=False)
class Lesson:
    """A snapshot at the forest's scale."""

    picture: Array
    nails: Array
    glimpsed: Array
    tips: Array

    @classmethod
    def of(cls, snapshot: Snapshot, rng: np.random.Generator) -> "Lesson":
        small = rescaled(worn(snapshot, rng), snapshot.pixels_a_metre * np.exp(rng.normal(0, 0.05)))
        scale = len(small) / len(snapshot.picture)
        return cls(small, *((p + 0.5) * scale - 0.5 for p in (snapshot.nails, snapshot.glimpsed, snapshot.tips)))

    def samples(self, forest: Forest | None, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Some pixels' probes, whether each is of a nail, and its way to the middle as it faces."""
        features, side = Features.of(self.picture), len(self.picture)
        pixels = np.minimum(grid(side, side) + rng.integers(2, size=2), side - 1)
        if forest is None:
            hard = rng.choice(self.tips, _HARD) + rng.normal(0, 16, (_HARD, 2))
        else:
            odds = features.votes(forest, pixels)[1] ** 3 + 1e-6
            odds[_within(pixels, np.concatenate([self.nails, self.glimpsed]), _OFF)] = 0
            hard = rng.choice(pixels, _HARD, p=odds / odds.sum())
        others = np.concatenate([rng.choice(pixels, _ANYWHERE), hard])
        others = others[~_within(others, np.concatenate([self.nails, self.glimpsed]), _OFF)]
        middles = np.repeat(self.nails, _A_NAIL, axis=0)
        around = _ON * np.sqrt(rng.random(len(middles))) * np.exp(2j * np.pi * rng.random(len(middles)))
        chosen = np.concatenate([middles + np.column_stack([around.real, around.imag]), others])
        chosen = np.round(chosen).astype(np.int64).clip(0, side - 1)
        places, turns = features.steered(chosen)
        probes = features.values.reshape(-1, CHANNELS).take((places[:, None] + features.steps[turns]) // CHANNELS, 0)
        ways = np.zeros(len(chosen), complex)
        ways[: len(middles)] = (middles - chosen[: len(middles)]) @ (1, 1j) / WAYS[turns[: len(middles)]]
        return probes.reshape(len(chosen), -1), np.arange(len(chosen)) < len(middles), ways


def train(lessons: list[Lesson], rng: np.random.Generator, rounds: Iterable[int] = _ROUNDS) -> Forest:
    trees: list[tuple[Array, Array, Array]] = []
    for count in rounds:
        forest = joined(trees) if trees else None
        probes, kinds, ways = map(np.concatenate, zip(*(each.samples(forest, rng) for each in lessons), strict=True))
        offsets = np.column_stack([ways.real, ways.imag])
        for _ in range(count):
            mine = np.flatnonzero(rng.random(len(kinds)) < 0.6)
            tests, children, leaf_of = grow(probes, kinds, offsets, mine, _DEPTH, _FEWEST, int(rng.integers(2**31)))
            nails = np.bincount(leaf_of, kinds)
            chances = np.round(nails / np.bincount(leaf_of) * 15) * 17  # sixteen levels pack well
            means = np.column_stack([np.bincount(leaf_of, axis) for axis in offsets.T]) / np.maximum(nails, 1)[:, None]
            votes = np.round(means * VOTE_UNIT) * (chances > 0)[:, None] + NO_OFFSET
            trees.append((tests, children, np.column_stack([chances, votes]).astype(np.uint8)))
            print("tree", len(trees), len(tests), "nodes", flush=True)
    return joined(trees)


def scores(trials: Iterable[Snapshot], rng: np.random.Generator) -> dict[str, tuple[float, float, float, float]]:
    """By tone: precision, recall, and the mean error in pixels and in millimetres."""
    rows = []
    for trial in trials:
        found, reach = find_nails(worn(trial, rng), trial.pixels_a_metre)[:, :2], _FOUND * trial.pixels_a_metre
        gaps = np.linalg.norm(trial.nails[:, None] - found, axis=-1).min(1, initial=np.inf)
        wrong = ~_within(found, np.concatenate([trial.nails, trial.glimpsed]), reach)
        errors = gaps[gaps < reach]
        rows.append(
            (trial.tone, len(errors), wrong.sum(), len(gaps), errors.sum(), errors.sum() / trial.pixels_a_metre)
        )
    table, figures = np.array(rows), {}
    for name, (low, high) in _TONES.items():
        _, right, false, shown, pixels, metres = table[(table[:, 0] >= low) & (table[:, 0] <= high)].sum(0)
        figures[name] = right / (right + false), right / shown, pixels / right, 1000 * metres / right
    return figures


def _within(pixels: Array, middles: Array, reach: float) -> Array:
    return (np.abs(pixels @ (1, 1j) - (middles @ (1, 1j))[:, None]) < reach).any(0)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rng = np.random.default_rng(SEED)
    lessons = [Lesson.of(snapshot, rng) for snapshot in snapshots(_PICTURES, rng) for _ in range(2)]
    np.savez_compressed(WEIGHTS / "forest-nails.npz", **vars(train(lessons, rng)))
    for name, figures in scores(snapshots(_TRIALS, rng), rng).items():
        print("{}: precision {:.1%}, recall {:.1%}, error {:.2f} pixels, {:.2f} mm".format(name, *figures))


if __name__ == "__main__":
    main()
