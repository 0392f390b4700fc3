import numpy as np
import pytest

from handtake.detect.crop import Crop
from handtake.detect.depth_pose import estimate_pose
from handtake.detect.finder import find_hands
from handtake.detect.fingertips import find_fingertips
from handtake.detect.forest import Forest
from handtake.detect.layout import POSE_PIXELS, hand_centre
from handtake.detect.parts import Cutout
from handtake.geometry.rotation import compose
from handtake.model.anatomy import SIDES, TIPS
from handtake.model.hand import PALM_PART, face_parts
from handtake.model.pose import Pose
from handtake.model.visibility import drawn
from handtake.observe.patch import HAND
from handtake.synth import scenery
from handtake.synth.performance import CLOTH, SKIN, Studio
from helpers import hand, mean_mm, photo
from trees import grow


def turned(pose, rotvec):
    x = pose.x.copy()
    x[3:6] = compose(np.array(rotvec, float), x[3:6])
    return Pose(pose.body, x)


def test_a_crop_gives_points_back(rng):
    for mirror in (False, True):
        crop = Crop.around(np.array([0.2, -0.1, 0.5]), rng.standard_normal(3), 0.1, mirror)
        points = crop.centre + rng.normal(0, 0.05, (20, 3))
        assert np.allclose(crop.decode(crop.encode(points)), points)


@pytest.mark.parametrize("distance", [0.22, 0.5, 1.0, 1.5])
def test_the_finder_picks_the_hand_before_a_person_and_behind_clutter(distance, rng):
    pose = hand("relaxed", place=(0, 0.08, distance))
    others = scenery.person(np.array([0.05, 0, distance + 0.15]), rng)
    others += scenery.clutter(np.array([0.4 * distance, 0.3 * distance, distance * 0.8]), 0.0, rng)[:2]
    things = [(solid, SKIN) for solid in [(pose.vertices, pose.body.triangles), *scenery.arm(pose, rng, False)]]
    frame = Studio(rng).film(0, things + [(solid, CLOTH) for solid in others], distance)
    assert np.linalg.norm(find_hands(frame)[0].centre - hand_centre(pose.joints)) < 0.035


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("name", ["open", "fist", "pinch", "point"])
def test_one_frame_gives_the_pose_and_the_side(name, side):
    pose = turned(hand(name, side), (0.2, 0.3, 0.5))
    frame, start = photo(pose), (hand_centre(pose.joints) + 0.015, np.array([0.0, -1, 0]))
    guess, other = (estimate_pose(frame, s, *start, 1.0) for s in sorted(SIDES, key=lambda s: s != side))
    assert mean_mm(guess.nodes[:21], pose.joints) < 15
    assert guess.objectness > 0 and guess.handedness_logit > other.handedness_logit


@pytest.mark.parametrize("side", SIDES)
def test_the_hough_forest_finds_an_open_hands_fingertips(side):
    pose = hand(side=side, index_spread=10, ring_spread=-8, little_spread=-18)
    centres = np.array([tip.points.mean(0) for tip in find_fingertips(Cutout.of(photo(pose), side, pose))])
    distances = np.linalg.norm(centres[:, None] - pose.joints[TIPS], axis=-1)
    assert (distances.min(0) < 0.015).sum() >= 4 and (distances.min(1) > 0.015).sum() <= 1


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("turn", "name"), [(0, "front"), (180, "back"), (-60, "thumb"), (60, "little")])
def test_the_forests_cut_out_the_hand_and_name_its_parts(side, turn, name):
    pose = turned(hand("relaxed", side), (0, np.radians(turn) * (-1 if side == "right" else 1), 0))
    frame = photo(pose)
    cutout = Cutout.of(frame, side, pose)
    patch = cutout.patch(frame)
    faces = drawn(pose, patch.camera).face
    parts = np.where(faces >= 0, face_parts(pose.body)[faces], 0)
    said, real = patch.labels == HAND, (parts >= PALM_PART) & (patch.depth > 0)
    assert cutout.viewpoint == name and (said & real).sum() > 0.75 * (said | real).sum()
    v, u = np.nonzero(said & real)
    where = (cutout.crop.encode(patch.camera.unproject(u, v, patch.depth[v, u]))[:, :2] + 1) * POSE_PIXELS / 2
    column, row = where.astype(int).clip(0, POSE_PIXELS - 1).T
    digits = parts[v, u] > PALM_PART
    assert np.mean(cutout.parts()[row, column][digits] == parts[v, u][digits]) > 0.45


def test_a_tree_learns_a_rule_and_sorts_pixels_as_it_did_in_training(rng):
    picture = rng.integers(-50, 50, (40, 40)).astype(np.int8)
    pixels = np.ascontiguousarray(np.argwhere(np.ones((38, 38)))[:, ::-1] + 1)
    u, v = pixels.T
    classes = (picture[v, u + 1] > picture[v, u]).astype(np.int64)
    samples = np.column_stack([0 * u, u, v])
    tests, children, leaf_of = grow(picture[None], samples, classes, np.zeros((0, 2)), 8, 20, 0)
    forest = Forest(np.zeros(1, np.int64), tests, children, np.arange(leaf_of.max() + 1)[:, None])
    assert (forest.reach(picture, pixels)[:, 0, 0] == leaf_of).all()
    assert np.mean((np.bincount(leaf_of, classes) / np.bincount(leaf_of))[leaf_of].round() == classes) > 0.9
