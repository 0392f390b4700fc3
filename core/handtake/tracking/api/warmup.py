"""Compiling or loading all that a live frame needs, on a made-up hand, and not while a performer waits."""

from collections.abc import Mapping

import cv2
import numpy as np

from handtake.detect.detectors import Detectors
from handtake.footage.clip import Frame
from handtake.geometry.camera import Camera
from handtake.model.anatomy import SIDES
from handtake.model.body import POSITION, ROTATION, Body
from handtake.model.hand import default_hand
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.support.progress import Progress, silent
from handtake.tracking.api.session import Session
from handtake.tracking.methods.method import Method
from handtake.tracking.modalities.sources import Sources
from handtake.tracking.online.frame_fit import performers_of
from handtake.tracking.state import Frameset

_CAMERA = Camera(320, 240, 280.0, 280.0, 159.5, 119.5)
_WALL = 1.0  # metres
_SKIN = (110, 145, 200)
_TURNS = (0.0, 0.0, 0.1, 0.3, 0.7, 1.1, 1.4, 1.5)  # radians: seen edge on, a hand is unsure, and needs more


def warm_up(
    method: Method, paper: Method | None = None, bodies: Mapping[str, Body] | None = None, progress: Progress = silent
) -> None:
    """`bodies` are the models that will be tracked with: by default, our own hands."""
    session = Session(method, paper, SIDES, Sources(Detectors(), performers_of(bodies)), (True, True), {}, {})
    body = default_hand("right")
    for index, turn in enumerate(_TURNS):
        progress("Getting ready", index, len(_TURNS))
        x = body.rest()
        x[POSITION] = 0, 0.09, 0.45
        x[ROTATION] = np.pi * np.array([np.sin(turn / 2), 0, np.cos(turn / 2)])
        pose = Pose(body, x)
        render = drawn(pose, _CAMERA)
        lit = render.interpolate(pose.vertices, body.triangles, (0.4 + 0.6 * np.abs(pose.normals[:, 2:])) * _SKIN)
        frame = Frame(index, index / 10, _CAMERA, np.minimum(render.depth, _WALL), cv2.convertScaleAbs(lit).view)
        session.step(Frameset.single(frame))
