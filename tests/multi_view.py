"""Our own hand as colour cameras around it see it."""

import numpy as np

from handtake.footage.clip import Frame, Shot
from handtake.geometry.camera import Camera
from handtake.geometry.rigid import rigid
from handtake.geometry.rotation import matrix_from_rotvec
from handtake.observe.keypoints import KeypointObservation, Keypoints2D
from handtake.synth.color import photograph
from handtake.synth.look import Look

CAMERA = Camera(320, 240, 340.0, 340.0, 159.5, 119.5)
STAGE = np.array([0.0, 0.0, 0.45])
PLAIN = Look(wall=(0.3, 0.2, 0.08), clutter=0.0, sleeve=(0.05, 0.2, 0.05))


def looking(turn):
    """camera_from_first of a camera that has gone so many radians round the stage."""
    rotation = matrix_from_rotvec(np.array([0.0, turn, 0.0]))
    return rigid(rotation, STAGE - rotation @ STAGE)


def shot(hands, turn=0.0, view=0):
    picture = photograph(CAMERA, looking(turn), hands, [], PLAIN, np.random.default_rng(0))
    return Shot(view, Frame(0, 0.0, CAMERA, np.zeros((240, 320), np.float32), lambda: picture), looking(turn))


def keypoints_of(joints, move, view=0, right=0.95):
    """What a faultless detector would say."""
    seen = joints @ move[:3, :3].T + move[:3, 3]
    depths = (seen[:, 2] / seen[0, 2] - 1) * CAMERA.fx
    return KeypointObservation(view, CAMERA, move, Keypoints2D(CAMERA.project(seen), depths, 0.99, right))


def observation(pose, shot):
    return keypoints_of(pose.joints, shot.camera_from_first, shot.view)
