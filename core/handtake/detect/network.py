"""Running the shipped networks, through OpenCV."""

import threading
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from handtake.arrays import Array
from handtake.detect.layout import FOLD

WEIGHTS = Path(__file__).parent / "weights"


class _Networks(threading.local):
    """A network keeps its input and output in itself, so each thread has its own."""

    def __init__(self) -> None:
        self.loaded: dict[tuple[str, int], Any] = {}


_networks = _Networks()


def run(name: str, crops: Array, outputs: tuple[str, ...]) -> list[Array]:
    """Each size of batch has its own copy of the network, since a change of size plans it all again."""
    key = name, len(crops)
    if key not in _networks.loaded:
        _networks.loaded[key] = cv2.dnn.readNetFromONNX(np.fromfile(WEIGHTS / f"{name}.onnx", np.uint8))
    network = _networks.loaded[key]
    side = crops.shape[-1] // FOLD
    folded = crops.reshape(len(crops), -1, side, FOLD, side, FOLD).transpose(0, 1, 3, 5, 2, 4)
    network.setInput(folded.reshape(len(crops), -1, side, side))
    return list(network.forward(outputs))
