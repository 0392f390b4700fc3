"""Train the network that guesses a right hand's joints from one depth crop, and says whether it is one.

python training/pose.py FOLDER
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from handtake.detect import layout
from handtake.detect.crop import Crop
from handtake.detect.layout import MASK_PIXELS, NODES, POSE_CELLS, POSE_PIXELS, POSE_REACH
from handtake.model.hand import ARM
from handtake.numeric.arrays import Array, kernel
from handtake.observe.patch import FOREARM, HAND
from handtake.synth.scenes import SECOND_HAND
from learning import Residual, arguments, conv, export, train
from render import KINDS, SEED, SHARD, Pictures
from weather import weathered

BATCH, STEPS = 128, 14_000
_LEFT_SHARE, _ROUGH_SHARE = 0.12, 0.22  # rough crops are as the finder gives them, the rest as tracking does

_MORE_EMPTY = 6  # of each batch, beside those that come by chance
_SPECIAL, _SPECIAL_FROM = 66, 4 / 7  # pictures of signs and tables in a batch, once this share of the steps is done
_WEATHERED = (0.12, 0.55)  # shares of the pictures with a hand, and without


class PoseNet(nn.Module):
    """Each of 8 by 8 cells votes for every joint's place, with a weight."""

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(conv(2 * layout.FOLD**2, 64), Residual(64, 1))
        self.middle = nn.Sequential(conv(64, 96, stride=2), Residual(96, 2))
        self.coarse = nn.Sequential(conv(96, 160, stride=2), Residual(160, 2))
        self.whole = nn.Sequential(conv(160, 48, 1), nn.Flatten(), nn.Linear(768, 512), nn.BatchNorm1d(512), nn.ReLU())
        self.back = nn.Sequential(
            nn.Linear(512, 512), nn.ReLU(), nn.Unflatten(1, (32, 4, 4)), conv(32, 96, 1, relu=False)
        )
        self.up = conv(160, 96, 1, relu=False)
        self.mix = nn.Sequential(conv(96, 96), Residual(96, 1))
        self.mask_coarse, self.mask_fine = conv(96, 16, 1, relu=False), conv(64, 16, 1, relu=False)
        self.out_votes = nn.Conv2d(96, 4 * NODES, 1)
        self.out_summary = nn.Linear(512, 2 * NODES + 3)
        self.out_mask = nn.Conv2d(16, 12, 1)
        self.double_up = nn.Upsample(scale_factor=2.0)
        nn.init.normal_(self.out_votes.weight, std=0.01)

    def forward(self, crop: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        fine = self.fine(crop)
        middle = self.middle(fine)
        coarse = self.coarse(middle)
        whole = self.whole(coarse)
        mixed = self.mix(torch.relu(middle + self.double_up(self.up(coarse) + self.back(whole))))
        mask = torch.relu(self.double_up(self.mask_coarse(mixed)) + self.mask_fine(fine))
        return self.out_votes(mixed), self.out_summary(whole), self.out_mask(mask)


def losses(votes: Tensor, summary: Tensor, mask: Tensor, nodes: Tensor, kind: Tensor, labels: Tensor) -> tuple:
    """`detect.guess` decodes the outputs in the same way."""
    ticks = (2 * torch.arange(POSE_CELLS) + 1) / POSE_CELLS - 1
    cells = torch.stack([ticks.repeat(POSE_CELLS), ticks.repeat_interleave(POSE_CELLS), torch.zeros(POSE_CELLS**2)], 1)
    votes = votes.permute(0, 2, 3, 1).reshape(len(votes), POSE_CELLS**2, 4, NODES)
    guess = (votes[:, :, :1].softmax(1) * (0.5 * votes[:, :, 1:] + cells[..., None])).sum(1)
    squares = (guess - nodes.transpose(1, 2)) ** 2
    errors = (torch.stack([squares[:, 0] + squares[:, 1], squares[:, 2]], 1) + 1e-5).sqrt()
    right = (kind == layout.RIGHT).float()[:, None, None] / (2 * NODES * len(kind))
    log_spread = summary[:, : 2 * NODES].reshape(-1, 2, NODES) - 2.5
    # Joints that cannot be told count for less, so that they do not drown the precision of those that can.
    fit = (right * errors * (-0.5 * log_spread.detach()).exp()).sum()
    spread = (right * (errors.detach() * (-log_spread).exp() + log_spread)).sum()
    side = functional.cross_entropy(summary[:, 2 * NODES :], kind)
    masked = functional.cross_entropy(functional.pixel_shuffle(mask, 2), labels)
    millimetres = (right[:, 0] * squares.sum(1).sqrt()).sum() / (right.sum() * NODES) * POSE_REACH * 1000
    return fit + 0.03 * spread + 0.12 * side + 0.2 * masked, torch.stack([millimetres, side, masked])


def batch(pictures: Pictures, picks: Array, rng: np.random.Generator) -> list[Array]:
    nodes, size = pictures.nodes[picks, 0], pictures.size[picks]
    empty, left, rough = np.isnan(nodes[:, 0, 0]), rng.random(BATCH) < _LEFT_SHARE, rng.random(BATCH) < _ROUGH_SHARE
    nodes[empty] = pictures.focus[picks[empty], None]
    stray = np.where(rough, 0.02, rng.uniform(0.002, 0.014, BATCH))
    centres = layout.hand_centre(nodes) + rng.standard_normal((BATCH, 3)) * stray[:, None]
    turn = np.where(empty | (rough & (rng.random(BATCH) < 0.3)), 1.0, np.where(rough, 0.04, 0.015))
    ups = layout.hand_direction(nodes) + rng.standard_normal((BATCH, 3)) * turn[:, None]
    reaches = POSE_REACH * size * np.exp(rng.normal(0, np.where(rough, 0.14, 0.06)))

    crops = np.empty((BATCH, 2, POSE_PIXELS, POSE_PIXELS), np.float32)
    labels = np.empty((BATCH, MASK_PIXELS, MASK_PIXELS), np.int64)
    for k, pick in enumerate(picks):
        depth, camera = pictures.metres(pick), pictures.camera(pick)
        if rng.random() < _WEATHERED[int(empty[k])]:
            depth = weathered(depth, pictures.parts[pick], rng)
        if empty[k]:  # look at whatever is there, as the finder would
            v, u = rng.integers(camera.width // 3, camera.width * 2 // 3, (2, 8))
            spots = camera.unproject(u, v, depth[v, u])[depth[v, u] > 0]
            centres[k] = spots[spots[:, 2].argmin()] + rng.normal(0, 0.01, 3) if len(spots) else centres[k]
        crop = Crop.around(centres[k], ups[k], reaches[k], bool(left[k]))
        crops[k] = crop.picture(depth, camera, POSE_PIXELS)
        _labels(pictures.parts[pick], camera.lens, crop.centre, crop.axes * crop.reach, labels[k])
        nodes[k] = 0 if empty[k] else crop.encode(nodes[k])
    kind = np.where(empty, layout.NO_HAND, np.where(left, layout.LEFT, layout.RIGHT))
    return [crops, nodes.astype(np.float32), kind, labels]


@kernel
def _labels(parts: Array, lens: tuple, centre: Array, axes: Array, labels: Array) -> None:
    for row in range(MASK_PIXELS):
        for column in range(MASK_PIXELS):
            a, b = (2 * column + 1) / MASK_PIXELS - 1, (2 * row + 1) / MASK_PIXELS - 1
            z = centre[2] + a * axes[2, 0] + b * axes[2, 1]
            u = (centre[0] + a * axes[0, 0] + b * axes[0, 1]) / z * lens[0] + lens[2] + 0.5
            v = (centre[1] + a * axes[1, 0] + b * axes[1, 1]) / z * lens[1] + lens[3] + 0.5
            part = parts[int(v), int(u)] if 0 <= u < parts.shape[1] and 0 <= v < parts.shape[0] else 0
            labels[row, column] = FOREARM if part == ARM else HAND * (ARM < part < SECOND_HAND)


def main() -> None:
    given = arguments(__doc__, "pose", STEPS)
    torch.manual_seed(SEED)
    shards = {kind: range(given.shards or KINDS[kind].shards) for kind in ("close", "signs", "table")}
    pictures, general = Pictures.load(given.folder, **shards), len(shards["close"]) * SHARD
    net, checkpoint = PoseNet(), given.folder / f"pose-{given.steps}.pt"
    empties = np.flatnonzero(np.isnan(pictures.nodes[:general, 0, 0, 0]))

    def next_batch(rng: np.random.Generator, done: float) -> list[Array]:
        picks = rng.integers(general, size=BATCH)
        picks[:_MORE_EMPTY] = rng.choice(empties, _MORE_EMPTY)
        if done >= _SPECIAL_FROM:
            picks[-_SPECIAL:] = rng.integers(general, len(pictures.size), _SPECIAL)
        return batch(pictures, picks, rng)

    train(net, next_batch, losses, given.steps, checkpoint, SEED)
    export(net, 1, POSE_PIXELS, ["votes", "summary", "mask"], given.output)


if __name__ == "__main__":
    main()
