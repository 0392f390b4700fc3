"""What to do about a camera that is poorly calibrated."""

import cv2
import numpy as np

from handtake.calibrating.initialization import BundleFit, shared_moments
from handtake.calibrating.sampling import Footage

_FEW, _FEW_SHARED = 12, 6  # pictures of the board: in all, and with another camera
_COVERED = 0.1  # of the picture, that the corners should reach over
_DOUBT = 0.02  # of the focal length
_LAG = 0.1  # of a frame
_MISREAD = 0.1  # of the corners
_WORSE = 2.0  # times a camera's error alone, from which it disagrees with the others


def advice_for(
    camera: int, footage: Footage, alone: BundleFit, fit: BundleFit, good: float, lag: float
) -> tuple[str, ...]:
    """`good` is the most error, in pixels, that needs no advice. `lag` is in seconds, and was left in the fit."""
    own, said = [seen for seen in fit.detections if seen.camera == camera], []
    misses, misread = fit.misses(camera)
    if fit.error(camera) > good and abs(lag) > _LAG * footage.period:
        said.append(
            f"Alone its error is {alone.error():.2f} px. Beside the first camera's, its pictures were taken about "
            f"{abs(lag) * 1000:.0f} ms {'earlier' if lag > 0 else 'later'} than their times say. Move the board more "
            "slowly, and give the cameras more light, so that they keep their rate."
        )
    elif fit.error(camera) > max(good, _WORSE * alone.error()):
        said.append(
            f"Alone its error is {alone.error():.2f} px, so it disagrees with the others. They may be out of step: "
            "move the board slowly, and clap at the start or give --sync. Or a camera was moved, zoomed or stabilised."
        )
        if all(detection.mirrored for detection in footage.found.values() if detection):
            said.append("It saw only a mirror image of the board. If it mirrors its pictures, turn that off.")
    elif fit.error(camera) > good:
        said.append(
            "The corners are blurred, or the board bends. Use a stiff board and more light, move it slowly, and turn "
            "off autofocus and stabilising."
        )
    elif misread > _MISREAD * (len(misses) + misread):
        said.append("Many corners do not fit. Move the board more slowly, and see that no camera is knocked.")
    if len(own) < _FEW:
        said.append(
            f"It saw the board too seldom. Show it the whole board, close by and well lit, in {_FEW} poses or more."
        )
    shared = np.delete(shared_moments(len(fit.doubts), fit.detections)[camera], camera)
    if len(shared) and shared.max() < _FEW_SHARED:
        said.append("It seldom saw the board when another camera did. Hold the board where two can see it.")
    if fit.doubts[camera] > _DOUBT:
        said.append(
            f"Its focal length is unsure, by about {min(fit.doubts[camera], 1):.0%}. Bring the board nearer, and tilt "
            "it by 30 degrees or more in every direction."
        )
    hull = cv2.convexHull(np.concatenate([seen.pixels for seen in own]).astype(np.float32))
    if (covered := cv2.contourArea(hull) / np.prod(footage.size)) < _COVERED:
        said.append(
            f"The board reached {covered:.0%} of its picture, and the lens is a guess elsewhere. Take the board "
            "wherever the hands will be, and to the picture's edges."
        )
    return tuple(said)
