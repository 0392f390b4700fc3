from dataclasses import replace

import cv2
import numpy as np
import pytest

from handtake.geometry.camera import Camera
from handtake.geometry.raster import Raster
from handtake.geometry.rigid import rigid
from handtake.geometry.rotation import matrix_from_rotvec
from handtake.model.markings import mesh_markings
from handtake.model.nails import nail_vertices
from handtake.synth.color import photograph
from handtake.synth.limbs import Limb
from handtake.synth.look import Look
from handtake.synth.solids import placed, unit_solid
from helpers import hand

CAMERA = Camera(240, 240, 450.0, 450.0, 119.5, 119.5)
FRONT, BEHIND = np.eye(4), rigid(matrix_from_rotvec(np.array([0, np.pi, 0])), np.array([0, 0, 0.9]))
CLEAN = Look(noise=0.0, blur=0.0, clutter=0.0)


def picture(hands, look=CLEAN, view=FRONT, solids=()):
    black = np.zeros((240, 240, 3))
    return photograph(CAMERA, view, hands, solids, look, np.random.default_rng(0), black).astype(float)


def at(image, points, view):
    u, v = np.round(CAMERA.project(points @ view[:3, :3].T + view[:3, 3])).astype(int).T
    return image[v, u].mean(-1)


def test_skin_darkens_with_its_tone_but_dark_hands_keep_pale_palms_and_nails():
    pose = hand()
    middle = pose.joints[None, [0, 9, 13]].mean(1)
    backs = [picture([pose], Look.toned(tone), BEHIND) for tone in np.linspace(0, 1, 5)]
    levels = np.concatenate([at(back, middle, BEHIND) for back in backs])
    assert (np.diff(levels) < -12).all() and levels[0] > 2.5 * levels[-1]
    assert at(picture([pose], Look.toned(1)), middle, FRONT) > 1.5 * levels[-1]
    assert at(backs[-1], pose.vertices[nail_vertices(pose.body)[1:]], BEHIND).min() > 1.5 * levels[-1]


def test_the_picture_covers_what_the_mesh_does():
    pose = hand()
    covered = (Raster.empty(CAMERA).draw(pose.vertices, pose.body.triangles).face >= 0).astype(np.uint8)
    drawn, ring = picture([pose]).sum(-1) > 0, np.ones((3, 3), np.uint8)
    assert drawn[covered > 0].all() and not drawn[cv2.dilate(covered, ring) == 0].any()


def test_the_pattern_moves_with_the_skin():
    def detail(shift, look):
        grey = np.roll(picture([hand(place=(shift / 1000, 0.09, 0.45))], look, BEHIND).mean(-1), shift, axis=1)
        return (grey - cv2.GaussianBlur(grey, (0, 0), 3))[140:185, 105:135].ravel()

    other = replace(CLEAN, skin=replace(CLEAN.skin, seed=1))
    assert np.corrcoef(detail(0, CLEAN), detail(8, CLEAN))[0, 1] > 0.9
    assert np.corrcoef(detail(0, CLEAN), detail(8, other))[0, 1] < 0.7


def test_a_solid_hides_the_hand_in_its_own_colour():
    box = placed(unit_solid("box"), np.array([0, 0.03, 0.35]), np.eye(3), (0.02, 0.02, 0.01))
    blue, green, red = picture([hand()], solids=[(box, (200, 90, 30))])[158, 120]
    assert blue > 1.5 * green > 2 * red


def test_another_rigs_mesh_looks_like_ours():
    pose = hand()
    body = pose.body
    marks = mesh_markings(body.points[body.skin], body.triangles, body.points[:21])
    theirs = picture([Limb.of_mesh(pose.vertices, body.triangles, pose.joints, marks)])
    assert np.abs(theirs - picture([pose]))[:190].mean() < 1


@pytest.mark.parametrize("hands", [[], [hand(place=(0, 0, -1))], [hand(place=(3, 0, 0.5))]])
def test_a_hand_out_of_view_leaves_the_room(hands):
    assert not picture(hands).any()
