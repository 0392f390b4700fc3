"""Train the forests: hand against arm, the hand's parts from four viewpoints, and the Hough forest for fingertips.

    python training/forests.py FOLDER

Each tree has pictures of its own. It ends by scoring the forests on pictures that none of them saw.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from handtake.detect.crop import Crop
from handtake.detect.fingertips import NO_OFFSET, VOTE_UNIT, peaks
from handtake.detect.forest import FAR, Forest, levels
from handtake.detect.layout import POSE_PIXELS, POSE_REACH, hand_centre, hand_direction
from handtake.detect.network import WEIGHTS
from handtake.detect.parts import PART_COUNT, VIEWPOINTS, probabilities, viewpoint
from handtake.model.anatomy import TIPS
from handtake.model.hand import ARM, PALM_PART
from handtake.numeric.arrays import Array
from handtake.synth.scenes import SECOND_HAND
from render import SEED, Pictures
from trees import grow

TREES = 3
_SHARDS = {"close": 6, "table": 2}  # for each tree
_ARM_DEPTH, _PART_DEPTH, _TIP_DEPTH = 21, 19, 20
_SAMPLES, _FEWEST = 360_000, 16  # for a tree, and for a leaf
_TIP_PIXELS, _FOUND_PIXELS = 3.5, 3.0  # from a tip: the pixels that are of it, and a detection that counts as right


@dataclass(frozen=True, eq=False)
class Crops:
    pictures: Array  # (N, P, P), as forests take them
    parts: Array  # (N, P, P)
    tips: Array  # (N, 5, 2) column and row, NaN where hidden
    viewpoints: Array

    @classmethod
    def load(cls, folder: Path, shards: dict[str, range], rng: np.random.Generator) -> "Crops":
        """Each crop is a little off, as one about the last frame's pose is."""
        source, rows = Pictures.load(folder, **shards), []
        ticks = (2 * np.arange(POSE_PIXELS) + 1) / POSE_PIXELS - 1
        grid = np.stack([*np.meshgrid(ticks, ticks), np.zeros((POSE_PIXELS,) * 2)], axis=-1)
        for k in np.flatnonzero(np.isfinite(source.nodes[:, 0, 0, 0])).tolist():
            nodes, camera = source.nodes[k, 0], source.camera(k)
            centre, up = hand_centre(nodes) + rng.normal(0, 0.01, 3), hand_direction(nodes) + rng.normal(0, 0.012, 3)
            crop = Crop.around(centre, up, POSE_REACH * source.size[k] * np.exp(rng.normal(0, 0.05)))
            picture = levels(crop.picture(source.metres(k), camera, POSE_PIXELS))
            u, v = np.round(camera.project(crop.decode(grid))).astype(int).clip(0, camera.width - 1).transpose(2, 0, 1)
            parts = np.where(source.parts[k][v, u] < SECOND_HAND, source.parts[k][v, u], 0)
            pads = crop.encode(0.8 * nodes[TIPS] + 0.2 * nodes[TIPS - 1])
            tips = ((pads[:, :2] + 1) * POSE_PIXELS - 1) / 2
            u, v = np.round(tips).astype(int).clip(0, POSE_PIXELS - 1).T
            shown = (parts[v, u] == PALM_PART + 1 + np.arange(5)) & (np.abs(picture[v, u] / FAR - pads[:, 2]) < 0.14)
            rows.append((picture, parts, np.where(shown[:, None], tips, np.nan), viewpoint(source.axes[k], centre)))
        return cls(*map(np.array, zip(*rows, strict=True)))

    def lesson(self, name: str) -> tuple[Array, Array]:
        """The pictures that a forest sees, and each pixel's class: -1 for those that it is not asked about."""
        if name == "arm":
            return self.pictures, np.where(np.abs(self.pictures) < FAR, np.minimum(self.parts, ARM + 1), np.int8(-1))
        if name == "tips":
            classes = np.zeros(self.parts.shape, np.int8)
            rows, columns = np.indices(classes.shape[1:], np.float32)
            for digit, (u, v) in enumerate(self.tips.astype(np.float32).transpose(1, 2, 0)[..., None, None]):
                classes |= (np.hypot(columns - u, rows - v) < _TIP_PIXELS) & (self.parts == PALM_PART + 1 + digit)
            return self.pictures, np.where(np.abs(self.pictures) < FAR, classes, np.int8(-1))
        mine = self.viewpoints == name
        hand = (self.parts[mine] >= PALM_PART) & (np.abs(self.pictures[mine]) < FAR)
        return np.where(hand, self.pictures[mine], np.int8(FAR)), np.where(
            hand, self.parts[mine] - PALM_PART, np.int8(-1)
        )


def tree(crops: Crops, name: str, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    pictures, classes = crops.lesson(name)
    shares = {"arm": [0.35, 0.2, 0.45], "tips": [0.7, 0.3]}.get(name, [0.3] + [0.14] * (PART_COUNT - 1))
    pools = [np.flatnonzero(classes == kind) for kind in range(len(shares))]
    picks = [rng.choice(pool, int(share * _SAMPLES)) for pool, share in zip(pools, shares, strict=True)]
    index, row, column = np.unravel_index(np.sort(np.concatenate(picks)), classes.shape)
    kinds, offsets = classes[index, row, column].astype(np.int64), np.zeros((0, 2))
    if name == "tips":
        digits = np.clip(crops.parts[index, row, column].astype(int) - PALM_PART - 1, 0, 4)
        offsets = np.nan_to_num(crops.tips[index, digits] - np.column_stack([column, row])) * kinds[:, None]
    depth = {"arm": _ARM_DEPTH, "tips": _TIP_DEPTH}.get(name, _PART_DEPTH)
    samples = np.column_stack([index, column, row])
    tests, children, leaf_of = grow(pictures, samples, kinds, offsets, depth, _FEWEST, int(rng.integers(2**31)))
    counts = np.column_stack([np.bincount(leaf_of, kinds == kind) for kind in range(len(shares))])
    leaves = np.round(counts / counts.sum(1, keepdims=True) * 15) * 17  # sixteen levels pack well
    if name == "tips":
        means = np.column_stack([np.bincount(leaf_of, axis) for axis in offsets.T]) / np.maximum(counts[:, 1:], 1)
        sure = np.where(leaves[:, 1] > 127, leaves[:, 1] ** 3 / 255**2, 0)  # the classes were evened out for learning
        leaves = np.column_stack([sure, np.round(means * VOTE_UNIT) * (sure > 0)[:, None] + NO_OFFSET])
    return tests, children, leaves.astype(np.uint8)


def joined(trees: list[tuple[Array, Array, Array]]) -> Forest:
    tests, children, leaves = zip(*trees, strict=True)
    roots, firsts = (np.cumsum([0, *map(len, arrays[:-1])]) for arrays in (tests, leaves))
    links = [np.where(c >= 0, c + root, c - first) for c, root, first in zip(children, roots, firsts, strict=True)]
    return Forest(roots, np.concatenate(tests), np.concatenate(links).astype(np.int32), np.concatenate(leaves))


def report(crops: Crops) -> None:
    for name in ("arm", *VIEWPOINTS):
        pictures, classes = crops.lesson(name)
        said = np.array([probabilities(f"forest-{name}", picture).argmax(-1) for picture in pictures])
        recalls = [np.mean(said[classes == kind] == kind) for kind in range(classes.max() + 1)]
        print(f"{name}: {np.mean((said == classes)[classes >= 0]):.1%} of pixels, {np.mean(recalls):.1%} by class")
    right = found = 0
    for picture, tips in zip(crops.pictures, crops.tips, strict=True):
        near = [np.linalg.norm(tips - peak, axis=1) < _FOUND_PIXELS for peak, _ in peaks(picture)]
        right, found = right + int(np.any(near, axis=0).sum()), found + len(near)
    print(f"tips: precision {right / found:.1%}, recall {right / np.isfinite(crops.tips[..., 0]).sum():.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="what render.py wrote")
    folder, rng = parser.parse_args().folder, np.random.default_rng(SEED)
    trees: dict[str, list[tuple[Array, Array, Array]]] = {name: [] for name in ("arm", "tips", *VIEWPOINTS)}
    for number in range(TREES):
        shards = {kind: range(number * count, (number + 1) * count) for kind, count in _SHARDS.items()}
        crops = Crops.load(folder, shards, rng)
        for name, grown in trees.items():
            grown.append(tree(crops, name, rng))
            print(name, number, len(grown[-1][0]), "nodes", flush=True)
    for name, grown in trees.items():
        np.savez_compressed(WEIGHTS / f"forest-{name}.npz", **vars(joined(grown)))
    for kind, count in _SHARDS.items():
        print(kind)
        report(Crops.load(folder, {kind: range(TREES * count, TREES * count + 1)}, rng))


if __name__ == "__main__":
    main()
