"""What the networks' training shares: layers, the loop, and the export."""

import argparse
import io
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from handtake.detect.layout import FOLD
from handtake.detect.network import WEIGHTS
from handtake.numeric.arrays import Array
from lite import converted
from muon import HALF, PRECISION, Muon

_CHECKPOINT_STEPS = 250


def conv(before: int, after: int, size: int = 3, stride: int = 1, relu: bool = True) -> nn.Module:
    layers = [nn.Conv2d(before, after, size, stride, (size - 1) // 2, bias=False), nn.BatchNorm2d(after)]
    return nn.Sequential(*layers, *[nn.ReLU()] * relu)


class Residual(nn.Module):
    def __init__(self, width: int, layers: int) -> None:
        super().__init__()
        self.path = nn.Sequential(*[conv(width, width, relu=k < layers - 1) for k in range(layers)])
        nn.init.constant_(self.path[-1][1].weight, 0.2)

    def forward(self, x: Tensor) -> Tensor:
        return torch.relu(x + self.path(x))


def arguments(description: str | None, name: str, steps: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="what render.py wrote; checkpoints go there too")
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS / f"{name}.tflite")
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--shards", type=int, help="use only this many, for a quick trial")
    return parser.parse_args()


def train(
    net: nn.Module,
    batch: Callable[[np.random.Generator, float], list[Array]],
    losses: Callable[..., tuple[Tensor, Tensor]],
    steps: int,
    checkpoint: Path,
    seed: int,
) -> None:
    """Muon for the hidden layers and AdamW for the rest. A batch depends only on the seed and step.

    `batch` takes the share of the steps that are done.
    `losses` takes the network's outputs and a batch's labels, and gives the loss and figures to print.
    """
    torch.set_flush_denormal(True)
    net.to(memory_format=torch.channels_last)
    hidden = [p for name, p in net.named_parameters() if p.ndim > 1 and not name.startswith("out")]
    flat = [_flat(p.detach()) for p in hidden]  # Muon takes matrices: these share the weights' memory
    rest = [p for p in net.parameters() if all(p is not q for q in hidden)]
    optimisers = [
        Muon(flat, lr=2e-3, weight_decay=0.06),
        torch.optim.AdamW(rest, lr=2e-3, betas=(0.9, 0.98), weight_decay=0.0, fused=True),
    ]
    first = 0
    if checkpoint.exists():
        first, *states = torch.load(checkpoint, weights_only=True)
        for owner, state in zip([net, *optimisers], states, strict=True):
            owner.load_state_dict(state)

    def forward(pictures: Tensor, *labels: Tensor) -> tuple[Tensor, Tensor]:
        with torch.autocast("cpu", torch.bfloat16, enabled=HALF):
            outputs = net(
                nn.functional.pixel_unshuffle(pictures, FOLD).to(PRECISION, memory_format=torch.channels_last)
            )
        return losses(*[output.float() for output in outputs], *labels)

    figures, began = [], time.monotonic()
    for step in range(first, steps):
        loss, figure = forward(*map(torch.from_numpy, batch(np.random.default_rng([seed, step]), step / steps)))
        net.zero_grad()
        loss.backward()
        for matrix, p in zip(flat, hidden, strict=True):
            matrix.grad = _flat(p.grad)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = 2e-3 * min((step + 1) / 100, 1.0, 1.25 * (1 - step / steps) + 0.005)
            optimiser.step()
        figures.append(figure.detach().numpy())
        if (step + 1) % _CHECKPOINT_STEPS == 0:
            print(step + 1, f"{time.monotonic() - began:.0f} s", np.mean(figures, axis=0).round(3), flush=True)
            figures.clear()
            torch.save([step + 1, *(o.state_dict() for o in [net, *optimisers])], checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)


def export(net: nn.Module, batch: int, pixels: int, outputs: list[str], path: Path) -> None:
    stream, side = io.BytesIO(), pixels // FOLD
    axes = {name: {0: "batch"} for name in ["crop", *outputs]}
    net.eval().to(memory_format=torch.contiguous_format)
    torch.onnx.export(
        net,
        torch.zeros(1, 2 * FOLD**2, side, side),
        stream,
        input_names=["crop"],
        output_names=outputs,
        dynamic_axes=axes,
        opset_version=13,
        dynamo=False,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(converted(onnx.load_from_string(stream.getvalue()), (batch, side, side, 2 * FOLD**2)))


def _flat(weights: Tensor) -> Tensor:
    return weights.permute(0, 2, 3, 1).flatten(1) if weights.ndim == 4 else weights
