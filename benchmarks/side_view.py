"""What an overlay hides: pinches, distance, hands that touch, and pose from one colour camera.

python benchmarks/side_view.py [pinches] [touches] [poses]
"""

import sys
import warnings

import numpy as np

import handtake
from handtake.model.anatomy import TIPS
from handtake.model.hand import hand_vertices
from handtake.numeric.arrays import Array
from penetration import deepest, gap
from reference import FOOTAGE, header, row, score
from videos import videos

PINCHES = {1: slice(318, 329), 2: slice(366, 377), 3: slice(414, 423)}  # of `webcam-fingers`, by the finger's number
OPEN = slice(340, 349), slice(390, 401)
STILL_WRIST = slice(240, 286)
TOUCHING = {"asl-help": range(16, 41), "asl-book": range(18, 91)}
APART = range(24, 41)  # of `asl-learn`
POSES = ("blocks/cam1", "blocks/cam3", "stills")


def pinch_figures(take: handtake.Take) -> dict[str, float]:
    """Millimetres: the widest that each pinch gets, the least that an open hand's tips are apart, the wrist's range."""
    joints = np.full((take.frames[-1] + 1, 21, 3), np.nan)
    joints[take.frames] = take.hands["right"].joints * 1000
    apart = np.linalg.norm(joints[:, TIPS] - joints[:, TIPS[:1]], axis=-1)
    figures = {f"pinch {finger}": float(apart[frames, finger].max()) for finger, frames in PINCHES.items()}
    figures["open"] = float(min(apart[frames, 1:].min() for frames in OPEN))
    figures["wrist"] = float(np.ptp(np.linalg.norm(joints[STILL_WRIST, 0], axis=1)))
    return figures


def skin_figures(take: handtake.Take, frames: range) -> Array:
    """(F, 2) millimetres: between the two hands' skins, and that they sink into each other."""
    figures = np.full((len(frames), 2), np.nan)
    for k, at in enumerate(np.searchsorted(take.frames, frames)):
        poses = [motion.pose(at) for motion in take.hands.values() if motion.present[at]]
        if len(poses) == 2:
            solids = [(pose.vertices, pose.body.triangles) for pose in poses]
            figures[k] = gap(*(pose.vertices[hand_vertices(pose.body)] for pose in poses)), deepest(*solids)
    return figures * 1000


def contact_frames(take: handtake.Take, frames: range) -> int:
    """In how many of them the hands have a contact with each other."""
    between = [contact for contact in take.contacts if contact.other != contact.hand]
    times = take.times[np.searchsorted(take.frames, frames)]
    return sum(any(contact.start <= time <= contact.end for contact in between) for time in times)


def pose_figures(clip: str) -> dict[str, float]:
    take = handtake.track(handtake.open_clip(FOOTAGE / clip, depth=False))
    return next(iter(score(take, clip).values()))


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore")
    if "pinches" in parts:
        header("Index pinch", "Middle", "Ring", "Open", "Range of a still wrist")
        row(*pinch_figures(handtake.track(videos()["webcam-fingers"])).values())
    if "touches" in parts:
        header("Clip", "Frames", "Share within 10 mm", "Median gap", "Deepest", "Frames with a contact")
        for clip, frames in (TOUCHING | {"asl-learn": APART}).items():
            take = handtake.track(videos()[clip])
            gaps, depths = skin_figures(take, frames).T
            skins = np.mean(gaps < 10), np.nanmedian(gaps), np.nanmax(depths)
            row(f"`{clip}`", len(frames), *map(float, skins), contact_frames(take, frames))
    if "poses" in parts:
        names = "pose_mm", "path_mm", "fingers", "pinch_mm", "false_pinch"
        header("Clip", *(f"`{name}`" for name in names))
        for clip in POSES:
            figures = pose_figures(clip)
            row(f"`{clip}`", *(float(figures[name]) if name in figures else "" for name in names))


if __name__ == "__main__":
    main(sys.argv[1:] or ["pinches", "touches", "poses"])
