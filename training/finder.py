"""Train the small network that says whether a spot of a depth picture is on a hand, and where its middle is.

python training/finder.py FOLDER
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from handtake.detect.crop import Crop
from handtake.detect.layout import FINDER_BATCH, FINDER_PIXELS, FINDER_REACH, FOLD, hand_centre, hand_direction
from handtake.geometry.rotation import unit
from handtake.model.hand import ARM
from handtake.numeric.arrays import Array
from handtake.synth.scenes import SECOND_HAND
from learning import arguments, conv, export, train
from render import KINDS, SEED, Pictures
from weather import weathered

PICTURES, SPOTS, STEPS = 96, 4, 6_000  # a batch is several spots from each of its pictures
_ON_HAND, _OFF_HAND = 0.075, 0.12  # metres from an average hand's centre; spots between them are not judged
_CLOSE_SHARDS, _CLOSE_SHARE = 12, 0.25
_WEATHERED = 0.45  # the share of pictures


class FinderNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            conv(2 * FOLD**2, 32),
            conv(32, 48, stride=2),
            conv(48, 48),
            nn.Flatten(),
            nn.Linear(768, 160),
            nn.BatchNorm1d(160),
            nn.ReLU(),
            nn.Linear(160, 128),
            nn.ReLU(),
        )
        self.out = nn.Linear(128, 6)  # the odds of a hand, its centre, and the way that it points in the crop

    def forward(self, crop: Tensor) -> tuple[Tensor]:
        return (self.out(self.body(crop)),)


def losses(out: Tensor, wanted: Tensor, judged: Tensor) -> tuple[Tensor, Tensor]:
    present = wanted[:, 0]
    odds = functional.binary_cross_entropy_with_logits(out[:, 0], present, weight=judged)
    squares = (out - wanted) ** 2
    centre, way = (
        (present * (s.sum(1) + 1e-4).sqrt()).sum() / present.sum() for s in (squares[:, 1:4], squares[:, 4:])
    )
    return odds + centre + 0.3 * way, torch.stack([odds, centre * FINDER_REACH * 1000, way])


def batch(wide: Pictures, close: Pictures, rng: np.random.Generator) -> list[Array]:
    crops = np.empty((PICTURES * SPOTS, 2, FINDER_PIXELS, FINDER_PIXELS), np.float32)
    wanted, judged = np.zeros((len(crops), 6), np.float32), np.ones(len(crops), np.float32)
    k = 0
    while k < len(crops):
        pictures = close if rng.random() < _CLOSE_SHARE else wide
        pick = int(rng.integers(len(pictures.size)))
        depth, camera, parts = pictures.metres(pick), pictures.camera(pick), pictures.parts[pick] % SECOND_HAND
        depth = weathered(depth, parts, rng) if rng.random() < _WEATHERED else depth
        near = np.flatnonzero((depth > 0) & (depth < pictures.focus[pick, 2] + 0.8))
        if not len(near):
            continue
        hand, arm = np.flatnonzero(parts > ARM), np.flatnonzero(parts == ARM)
        pools = [pool if len(pool) else near for pool in (hand, hand if rng.random() < 0.5 else near, arm, near)]
        v, u = np.divmod([pool[int(rng.random() * len(pool))] for pool in pools], camera.width)
        spots, nodes = camera.unproject(u, v, depth[v, u]), pictures.nodes[pick]
        centres, ways = hand_centre(nodes), hand_direction(nodes)
        gaps = np.nan_to_num(np.linalg.norm(spots[:, None] - centres, axis=2), nan=1.0) / pictures.size[pick]
        for spot, gap in zip(spots, gaps, strict=True):
            crop = Crop.around(spot, rng.standard_normal(3), FINDER_REACH, rng.random() < 0.5)
            crops[k] = crop.picture(depth, camera, FINDER_PIXELS)
            nearest = gap.argmin()
            if gap[nearest] < _ON_HAND:
                wanted[k] = 1, *crop.encode(centres[nearest]), *(unit(ways[nearest]) @ crop.axes)[:2]
            judged[k] = not _ON_HAND <= gap[nearest] < _OFF_HAND
            k += 1
    return [crops, wanted, judged]


def main() -> None:
    given = arguments(__doc__, "finder", STEPS)
    torch.manual_seed(SEED)
    wide = Pictures.load(given.folder, wide=range(given.shards or KINDS["wide"].shards))
    close = Pictures.load(given.folder, close=range(given.shards or _CLOSE_SHARDS))
    net, checkpoint = FinderNet(), given.folder / f"finder-{given.steps}.pt"
    train(net, lambda rng, _: batch(wide, close, rng), losses, given.steps, checkpoint, SEED)
    export(net, FINDER_BATCH, FINDER_PIXELS, ["found"], given.output)


if __name__ == "__main__":
    main()
