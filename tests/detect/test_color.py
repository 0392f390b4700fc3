from dataclasses import replace

import cv2
import numpy as np
import pytest

from handtake.detect.nails import find_nails
from handtake.detect.open_hand import find_open_hands
from handtake.geometry.camera import Camera
from handtake.geometry.rigid import rigid
from handtake.geometry.rotation import matrix_from_rotvec
from handtake.model.nails import nail_vertices
from handtake.synth.color import photograph
from handtake.synth.look import Look, backdrop
from helpers import hand, needs_shared
from reference import FOOTAGE

LOOK, DISTANCE = Look(), 0.45


def seen(poses, tone, roll=0.0, back=True, scale=1000, **look):
    """A picture 30 cm across at the hand, and a function that gives a point's pixel in it."""
    side = round(0.3 * scale)
    camera = Camera(side, side, scale * DISTANCE, scale * DISTANCE, side / 2, side / 2)
    turn = matrix_from_rotvec(np.array([0, 0, roll])) @ matrix_from_rotvec(np.array([0, np.pi * back, 0]))
    shift, rng = (np.eye(3) - turn)[:, 2] * DISTANCE, np.random.default_rng(0)
    look = replace(LOOK, skin=replace(LOOK.skin, tone=tone), **look)
    picture = photograph(camera, rigid(turn, shift), poses, [], look, rng, backdrop(rng, side, side, look.wall, 0.2))
    return picture, lambda points: camera.project(points @ turn.T + shift)


@pytest.mark.parametrize(("tone", "roll", "scale"), [(0.1, 0.5, 2000), (0.5, 2.0, 700), (0.95, 4.0, 1200)])
def test_nails_are_found_in_every_tone_and_scale(tone, roll, scale):
    pose = hand()
    picture, pixels = seen([pose], tone, roll, scale=scale)
    found = find_nails(picture, scale)
    gaps = np.linalg.norm(found[:, None, :2] - pixels(pose.vertices[nail_vertices(pose.body)]), axis=-1) / scale
    assert (gaps.min(0) < 0.004).sum() >= 3 and (gaps.min(1) > 0.006).sum() <= 1


def test_nails_are_sought_only_where_asked():
    picture, _ = seen([hand()], 0.6)
    where = np.zeros(picture.shape[:2], bool)
    assert find_nails(picture, 1000, where).shape == find_nails(picture[:2], 1000).shape == (0, 3)
    where[:, 160:] = True
    found = find_nails(picture, 1000, where)
    assert 0 < len(found) < len(find_nails(picture, 1000)) and found[:, 0].min() > 155


@pytest.mark.parametrize(
    ("tone", "roll", "side", "back", "sleeve"),
    [(0, 0.0, "right", False, None), (0.5, 2.2, "left", False, (0.3, 0.1, 0.05)), (1, 4.4, "right", True, None)],
)
def test_an_open_hand_is_found_in_any_tone_and_any_way_up(tone, roll, side, back, sleeve):
    pose = hand(side=side)
    picture, pixels = seen([pose], tone, roll, back, sleeve=sleeve)
    (joints,) = find_open_hands(picture)
    assert np.linalg.norm(joints - pixels(pose.joints), axis=1).mean() < 6


def test_two_open_hands_are_both_found():
    poses = [hand(side=side, place=(x, 0.09, 0.65)) for side, x in (("left", 0.125), ("right", -0.125))]
    found = find_open_hands(seen(poses, 0.4, back=False, scale=1400)[0])
    assert sorted(joints[0, 0] < 210 for joints in found) == [False, True]


@pytest.mark.parametrize("name", ["fist", "point", None])
def test_no_open_hand_is_found_where_there_is_none(name):
    assert find_open_hands(seen([hand(name)] if name else [], 0.4)[0]) == []


@needs_shared
def test_a_real_hand_is_found_when_it_spreads_and_so_are_nails_on_its_fingertips():
    video = cv2.VideoCapture(str(FOOTAGE / "desk" / "cam0.mp4"))
    frames = {k: frame for k in range(250) if (frame := video.read()[1]) is not None and k in (0, 100, 234, 249)}
    assert [len(find_open_hands(frame)) for frame in frames.values()] == [0, 0, 0, 1]
    (joints,) = find_open_hands(frames[249])
    where = cv2.circle(np.zeros((720, 720), np.uint8), joints.mean(0).astype(int).tolist(), 130, 1, -1)
    nails = find_nails(frames[249], 1400, where)
    assert len(nails) and np.linalg.norm(nails[:, None, :2] - joints[4::4], axis=-1).min(1).max() < 20
