"""Render the labelled depth pictures that every detector is trained on.

    python training/render.py FOLDER

A shard depends only on its kind and number, so several of these can share the work, and a stopped run goes on.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from handtake.detect.layout import NODES
from handtake.geometry.camera import Camera
from handtake.model.hand import arm_nodes, default_hand
from handtake.numeric.arrays import Array
from handtake.synth.poses import random_hands
from handtake.synth.scenes import random_scene

SEED = 2016
SHARD = 2000
DEPTH_UNIT = 1e-4  # metres


@dataclass(frozen=True)
class Kind:
    pixels: int
    span: float  # metres across the picture, at an average hand
    empty: float
    shards: int
    signs: bool = False
    away: float = 0.0
    tabletop: bool = False


KINDS = {
    "close": Kind(112, 0.38, 0.04, 130),
    "wide": Kind(96, 0.9, 0.25, 20),
    "signs": Kind(112, 0.38, 0.04, 36, signs=True, away=0.45),
    "table": Kind(112, 0.38, 0.04, 18, tabletop=True),
}


@dataclass(frozen=True, eq=False)
class Pictures:
    depth: Array  # (N, P, P) uint16
    parts: Array  # (N, P, P) uint8
    focal: Array  # (N,)
    nodes: Array  # (N, 2, NODES, 3) of each hand, NaN where there is none
    axes: Array  # (N, 3, 3) of the first hand's wrist
    size: Array  # (N,)
    focus: Array  # (N, 3)

    @classmethod
    def load(cls, folder: Path, **kinds: range) -> "Pictures":
        """The shards of each kind, end to end."""
        fields: dict[str, Array] = {}
        shards = [f"{kind}-{shard:03}.npz" for kind, numbers in kinds.items() for shard in numbers]
        for k, shard in enumerate(shards):
            for name, values in np.load(folder / shard).items():
                if name not in fields:
                    fields[name] = np.empty((len(shards) * SHARD, *values.shape[1:]), values.dtype)
                fields[name][k * SHARD : (k + 1) * SHARD] = values
        return cls(**fields)

    def camera(self, index: int) -> Camera:
        pixels, focal = self.depth.shape[1], float(self.focal[index])
        return Camera(pixels, pixels, focal, focal, (pixels - 1) / 2, (pixels - 1) / 2)

    def metres(self, index: int) -> Array:
        return self.depth[index] * np.float32(DEPTH_UNIT)


def render_shard(name: str, shard: int) -> Pictures:
    kind, rng = KINDS[name], np.random.default_rng([SEED, list(KINDS).index(name), shard])
    body = default_hand("right")
    nodes = np.r_[np.arange(len(body.joints)), arm_nodes(body)[-1]]
    hands, square = random_hands(body, rng, SHARD, kind.signs, kind.tabletop), (SHARD, kind.pixels, kind.pixels)
    out = Pictures(
        np.zeros(square, np.uint16),
        np.zeros(square, np.uint8),
        np.zeros(SHARD),
        np.full((SHARD, 2, NODES, 3), np.nan),
        np.zeros((SHARD, 3, 3)),
        np.ones(SHARD),
        np.zeros((SHARD, 3)),
    )
    for k in range(SHARD):
        sample = random_scene(hands[[k, k - 1]], rng, kind.pixels, kind.span, kind.empty, kind.away, kind.tabletop)
        out.depth[k], out.parts[k] = np.clip(sample.depth / DEPTH_UNIT + 0.5, 0, 65535), sample.parts
        out.focal[k], out.focus[k] = sample.camera.fx, sample.focus
        for h, pose in enumerate(sample.hands):
            out.nodes[k, h] = pose.markers[nodes]
        if sample.hands:
            out.axes[k], out.size[k] = sample.hands[0].world_from_bone[0, :3, :3], sample.hands[0].size
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--part", type=int, nargs=2, default=(0, 1), metavar=("K", "N"), help="do share K of N")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, kind in KINDS.items():
        for shard in range(arguments.part[0], kind.shards, arguments.part[1]):
            path = arguments.folder / f"{name}-{shard:03}.npz"
            if not path.exists():
                np.savez(path.with_suffix(".part.npz"), **vars(render_shard(name, shard)))
                path.with_suffix(".part.npz").replace(path)
                print(path.name, flush=True)


if __name__ == "__main__":
    main()
