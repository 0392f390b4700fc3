"""What users stored with a release still opens. The tests of each format read its other samples."""

import hashlib
import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import handtake
from handtake.dataset.recipe import Recipe
from handtake.footage.calibration import read_calibration
from handtake.model.hand import hand_length
from handtake.model.pose import Pose
from handtake.rigging.files import bind_file
from helpers import SAMPLES

VERSIONED = {
    "handtake.take.archive": "version-{}.take",
    "handtake.footage.intrinsics": "version-{}-clip",
    "handtake.retarget.presets": "version-{}-map.json",
    "handtake.gestures.recognising": "version-{}-gestures.json",
    "handtake.dataset.recipe": "version-{}-dataset/recipe.toml",
    "handtake.dataset.layout": "version-{}-dataset",
    "handtake_blender.scene.takes": "version-{}.blend",
}


@pytest.mark.parametrize("module", VERSIONED)
def test_every_version_of_a_format_has_a_sample(module):
    if module.startswith("handtake_blender"):
        pytest.importorskip("bpy")
    names = [VERSIONED[module].format(version + 1) for version in range(import_module(module).VERSION)]
    assert [name for name in names if not (SAMPLES / name).exists()] == []


def test_no_sample_is_ever_written_again():
    """A sample that today's code had made would prove nothing."""
    files = sorted(path for path in SAMPLES.rglob("*") if path.is_file())
    found = {path.relative_to(SAMPLES).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in files}
    assert found == json.loads(Path(__file__).with_name("sample-checksums.json").read_text())


@pytest.mark.parametrize("suffix", [".blend", ".fbx", ".glb"])
def test_a_personal_hand_keeps_its_size_and_tracks(suffix, clip_folder):
    pytest.importorskip("bpy")
    bindings = bind_file(SAMPLES / f"version-1-hand{suffix}", {})
    body = bindings["right"].body
    assert hand_length(Pose(body, body.rest())) == pytest.approx(0.18018, abs=1e-4)
    assert handtake.track(clip_folder, rig=bindings, live=True, frames=slice(6)).bodies["right"].present[-1]


def test_a_calibration_has_its_lenses_and_places():
    calibration = read_calibration(SAMPLES / "version-1-calibration.toml")
    front, side = calibration.views
    assert (front.name, side.name, side.lens.camera.fx) == ("front", "côté", pytest.approx(540.792, abs=1e-3))
    assert front.lens.distortion[0] == pytest.approx(-0.15016, abs=1e-5)
    assert np.linalg.norm(calibration.world_from_camera(side)[:3, 3]) == pytest.approx(0.27204, abs=1e-4)


def test_a_recipe_is_read_whole():
    path = SAMPLES / "version-1-dataset" / "recipe.toml"
    assert set(path.read_text("utf-8").splitlines()) <= set(str(Recipe.read(path)).splitlines())
