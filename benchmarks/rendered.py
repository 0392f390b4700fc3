"""What only a rendered hand can tell: true angles, true size, and what smoothing does.

python benchmarks/rendered.py
"""

import numpy as np

import handtake
from godot import film, finger_bends, godot_hand, performance
from handtake.model.anatomy import TIPS
from handtake.model.hand import hand_length
from handtake.synth.sensor import SENSORS
from reference import header, row

_INDEX_TIP = TIPS[1]


def bend_errors(sensor: str, frames: int = 180, live: bool = False, method: str = "auto") -> tuple[float, float]:
    """Degrees RMS, over the fingers' twelve joints: as they are, and less each joint's fixed offset."""
    clip, truth = film(*performance(frames), sensor=sensor)
    joints = handtake.track(clip, live=live, method=method).bodies["right"].joints
    errors = finger_bends(joints) - finger_bends(truth)
    return float(np.sqrt(np.nanmean(errors**2))), float(np.sqrt(np.nanvar(errors, 0).mean()))


def length_ratio(size: float, sensor: str, frames: int = 60) -> float:
    """The hand's length as found, over its true length."""
    motion = handtake.track(film(*performance(frames), size, sensor)[0]).bodies["right"]
    return hand_length(motion.pose(np.flatnonzero(motion.present)[0])) / (godot_hand().length * size)


def still_shake(sensor: str, frames: int = 45, live: bool = False) -> float:
    """Millimetres that a still hand's fingertips move in a frame, on average."""
    clip, _ = film(np.full((frames, 5, 3), 0.2), np.tile((0.2, 0.3, 0.0), (frames, 1)), sensor=sensor)
    tips = handtake.track(clip, live=live).bodies["right"].joints[:, TIPS]
    return float(np.mean(np.linalg.norm(np.diff(tips, axis=0), axis=-1)) * 1000)


def tap_travel(sensor: str, live: bool = False) -> float:
    """The share of its travel that the index fingertip keeps, in a tap that is down and up again in 0.13 s."""
    curls = np.full((30, 5, 3), 0.1)
    curls[19:22, 1] += np.outer((0.5, 1, 0.5), (0.4, 0.15, 0.1))
    clip, truth = film(curls, np.tile((0.2, 0.5, 0.0), (len(curls), 1)), sensor=sensor)
    joints = handtake.track(clip, live=live).bodies["right"].joints
    found, real = (np.linalg.norm(j[20, _INDEX_TIP] - j[10:17, _INDEX_TIP].mean(0)) for j in (joints, truth))
    return float(found / real)


def main() -> None:
    header(
        "Sensor",
        "Pass",
        "Bends, degrees RMS",
        "Less offsets",
        "Still, mm a frame",
        "Tap kept",
        "Length at 0.8",
        "Length at 1.2",
    )
    for sensor in SENSORS:
        for live in (False, True):
            lengths = ("", "") if live else (length_ratio(0.8, sensor), length_ratio(1.2, sensor))
            figures = *bend_errors(sensor, live=live), still_shake(sensor, live=live), tap_travel(sensor, live)
            row(sensor, "live" if live else "whole take", *figures, *lengths)


if __name__ == "__main__":
    main()
