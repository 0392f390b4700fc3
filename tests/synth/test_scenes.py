import numpy as np
import pytest

from handtake.geometry.raster import Raster
from handtake.model.hand import ARM, default_hand
from handtake.synth.performance import CAMERA
from handtake.synth.poses import random_hands
from handtake.synth.scenes import SECOND_HAND, random_scene
from handtake.synth.sensor import SENSORS
from helpers import hand


def scene(seed):
    rng = np.random.default_rng(seed)
    return random_scene(random_hands(default_hand("right"), rng, 2), rng, 112, 0.38, 0.0)


def test_a_scene_depends_only_on_its_seed():
    assert (scene(1).depth == scene(1).depth).all() and (scene(1).depth != scene(2).depth).any()


def test_pixels_labelled_as_the_hand_lie_on_it():
    for sample in map(scene, range(12)):
        v, u = np.nonzero((sample.parts > ARM) & (sample.parts < SECOND_HAND))
        points = sample.camera.unproject(u, v, sample.depth[v, u])[::7]
        assert np.median(np.linalg.norm(points[:, None] - sample.hands[0].vertices, axis=-1).min(1)) < 0.012


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_sensor_adds_noise_but_little_bias(sensor, rng):
    pose = hand()
    clean = Raster.empty(CAMERA).draw(pose.vertices, pose.body.triangles).depth
    noisy = SENSORS[sensor].capture(clean, CAMERA.fx, 0.45, rng)
    errors = (noisy - clean)[(noisy > 0) & np.isfinite(clean)]
    assert errors.std() > 0.0007 and abs(np.median(errors)) < 0.004 and len(errors) > 0.6 * np.isfinite(clean).sum()
