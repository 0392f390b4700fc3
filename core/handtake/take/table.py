"""The CSV: a row for each frame, body and joint."""

import csv
from pathlib import Path

import numpy as np

from handtake.take.take import Take

COLUMNS = ("frame", "time", "body", "joint", "x", "y", "z", "qw", "qx", "qy", "qz", "confidence")


def write_csv(take: Take, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for row, (frame, time) in enumerate(zip(take.frames, take.times, strict=True)):
            for name, motion in take.bodies.items():
                if motion.present[row]:
                    start, confidence = (frame, f"{time:.6f}", _text(name)), f"{motion.confidence[row]:.3f}"
                    numbers = np.hstack([motion.joints[row], motion.rotations[row]]).tolist()
                    for joint, values in zip(motion.joint_names, numbers, strict=True):
                        writer.writerow([*start, _text(joint), *(f"{value:.6f}" for value in values), confidence])


def write_gestures(take: Take, path: Path) -> None:
    """A row for each frame and each hand that is in it."""
    names = {side: take.gesture_names(side) for side in take.hands}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("frame", "time", "body", "gesture"))
        for row, (frame, time) in enumerate(zip(take.frames, take.times, strict=True)):
            writer.writerows(
                (frame, f"{time:.6f}", s, _text(names[s][row])) for s, m in take.hands.items() if m.present[row]
            )


def _text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name
