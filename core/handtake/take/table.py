"""The CSV: a row for each frame, body and joint."""

import csv
import io
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from handtake.numeric.arrays import Array
from handtake.take.data import TakeData

COLUMNS = ("frame", "time", "body", "joint", "x", "y", "z", "qw", "qx", "qy", "qz", "confidence")
HEADER, _ROW = ",".join(COLUMNS) + "\n", "%s,%s" + 7 * ",%.6f" + ",%s\n"


def write_csv(take: TakeData, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(HEADER)
        for row, (frame, time) in enumerate(zip(take.frames, take.times, strict=True)):
            for name, motion in take.bodies.items():
                if motion.present[row]:
                    numbers = np.hstack([motion.joints[row], motion.rotations[row]])
                    file.write(rows_of(frame, time, name, motion.joint_names, numbers, motion.confidence[row]))


def rows_of(frame: int, time: float, body: str, joints: Sequence[str], numbers: Array, confidence: float) -> str:
    """One body's lines. `numbers` are each joint's place and quaternion."""
    start, end = f"{frame},{time:.6f},{_cell(body)}", f"{confidence:.3f}"
    return "".join(_ROW % (start, _cell(joint), *own, end) for joint, own in zip(joints, numbers.tolist(), strict=True))


def write_gestures(take: TakeData, path: Path) -> None:
    """A row for each frame and each hand that is in it."""
    names = {side: take.gesture_names(side) for side in take.hands}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("frame", "time", "body", "gesture"))
        for row, (frame, time) in enumerate(zip(take.frames, take.times, strict=True)):
            writer.writerows(
                (frame, f"{time:.6f}", s, _text(names[s][row])) for s, m in take.hands.items() if m.present[row]
            )


@lru_cache(maxsize=512)
def _cell(name: str) -> str:
    csv.writer(line := io.StringIO(), lineterminator="\r\n").writerow([_text(name)])
    return line.getvalue()[:-2]


def _text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name
