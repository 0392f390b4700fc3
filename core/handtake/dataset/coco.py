"""COCO keypoints. An entry is text with a comma before it, so that blocks can be joined."""

import cv2
import numpy as np

from handtake.dataset.layout import compact
from handtake.dataset.views import StageCamera
from handtake.model.anatomy import JOINT_PARENTS, JOINTS, SIDES
from handtake.numeric.arrays import Array, kernel

IMAGES, ANNOTATIONS = "images", "annotations"


def opening() -> str:
    """All that comes before the two lists."""
    skeleton = [[int(parent) + 1, joint + 1] for joint, parent in enumerate(JOINT_PARENTS) if joint]
    hand = {"id": 1, "name": "hand", "supercategory": "hand", "keypoints": JOINTS, "skeleton": skeleton}
    return compact({"info": {"description": "Hands rendered by handtake"}, "licenses": [], "categories": [hand]})[:-1]


def image(number: int, name: str, view: StageCamera, frame: int) -> str:
    size = {"width": view.camera.width, "height": view.camera.height}
    return ",\n" + compact({"id": number, "file_name": name, **size, "frame": frame, "camera": view.name})


def annotation(image: int, side: str, pixels: Array, visibility: Array, mask: Array) -> str:
    """A hand that does not show has none."""
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    if not width:
        return ""
    counts = _runs(mask, left, top, width, height)
    points = zip((pixels * (visibility > 0)[:, None]).round(2).tolist(), visibility.tolist(), strict=True)
    entry = {"id": 2 * image + SIDES.index(side), "image_id": image, "category_id": 1, "side": side, "iscrowd": 0}
    entry |= {
        "bbox": [left, top, width, height],
        "area": int(counts[1::2].sum()),
        "num_keypoints": int((visibility > 0).sum()),
    }
    entry |= {"keypoints": [number for pixel, shown in points for number in (*pixel, shown)]}
    return ",\n" + compact(entry | {"segmentation": {"size": mask.shape, "counts": counts.tolist()}})


@kernel
def _runs(mask: Array, left: int, top: int, width: int, height: int) -> Array:
    """The lengths of the runs down its columns, in turn outside and inside. It is empty beyond the box."""
    runs, count, last = np.zeros(width * (height + 1) + 1, np.int32), 0, 0
    for u in range(left, left + width):
        for v in range(top, top + height + 1):
            if (v < top + height and mask[v, u]) != count % 2:
                runs[count], last, count = u * len(mask) + v - last, u * len(mask) + v, count + 1
    runs[count] = mask.size - last
    return runs[: count + 1]
