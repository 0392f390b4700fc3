"""What MediaPipe's models take and give."""

import numpy as np

from handtake.detect.mediapipe_files import BODY, LANDMARKS, LIGHT, PALMS, PEOPLE, RECROP
from handtake.detect.network import Network
from handtake.numeric.arrays import Array, kernel

# Each model's side in pixels, and the sizes of its outputs: boxes and scores; and joints, presence, side, and
# joints in metres.
_JOINTS = 224, (63, 1, 1, 63)
LAYOUT = {PALMS: (192, (2016 * 18, 2016)), LANDMARKS: _JOINTS, LIGHT: _JOINTS}
# For a body: its keypoints, presence, mask and heat maps, and its keypoints in metres.
LAYOUT |= {PEOPLE: (224, (2254 * 12, 2254)), BODY: (256, (195, 1, 256**2, 64**2 * 39, 117)), RECROP: (256, (4,))}


def check_model(name: str, data: bytes, threads: int = 1) -> Network:
    """The network. Raises ValueError unless it takes and gives what the model of that name does."""
    pixels, sizes = LAYOUT[name]
    if data[4:8] != b"TFL3":
        raise ValueError(f"{name} is not a TensorFlow Lite model")
    try:
        network = Network(data, threads)
        outputs = outputs_of(network, name, np.zeros((pixels, pixels, 3), np.uint8))
    except (ValueError, RuntimeError, LookupError) as error:
        raise ValueError(f"LiteRT cannot run {name}") from error
    if tuple(map(len, outputs)) != sizes:
        raise ValueError(f"{name} has other outputs than version 0.10.21's")
    return network


def outputs_of(network: Network, name: str, crop: Array) -> list[Array]:
    levels = _levels(crop)
    said = network(2 * levels - 1 if name == PEOPLE else levels)
    return [said[output].ravel() for output in sorted(said)]


@kernel
def _levels(crop: Array) -> Array:
    """A batch of one, in red, green and blue from 0 to 1."""
    levels = np.empty((1, crop.shape[0], crop.shape[1], 3), np.float32)
    for v in range(crop.shape[0]):
        for u in range(crop.shape[1]):
            for c in range(3):
                levels[0, v, u, c] = crop[v, u, 2 - c] * np.float32(1 / 255)
    return levels
