"""Installing MediaPipe's models, and running them."""

import shutil
import zipfile

import cv2
import numpy as np
import pytest

from handtake.cli.main import main
from handtake.detect import installing
from handtake.detect.detectors import Detectors
from handtake.footage.clip import Frame, Shot
from helpers import hand
from multi_view import CAMERA, shot


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HANDTAKE_MODELS", str(tmp_path / "modèles"))
    return tmp_path / "modèles"


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return str(path)


def test_they_are_installed_from_a_wheel_reported_and_removed(published_models, folder, tmp_path, capsys):
    models = {f"mediapipe/modules/{path.name}": path.read_bytes() for path in published_models.glob("*.tflite")}
    assert main(["models"]) == 0 and "handtake models install" in capsys.readouterr().out and not folder.exists()
    assert main(["models", "install", zipped(tmp_path / "a.whl", models)]) == 0 and installing.installed() == folder
    assert (folder / installing.LIGHT).exists()
    assert main(["models"]) == 0 and "are installed" in (said := capsys.readouterr().out) and "light" not in said
    (folder / installing.LIGHT).rename(tmp_path / "aside")
    assert main(["models"]) == 0 and "The light one is not" in capsys.readouterr().out
    (tmp_path / "aside").rename(folder / installing.LIGHT)
    assert main(["models", "remove"]) == 0 and installing.installed() is None and not any(folder.iterdir())


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ((installing.PALMS, installing.LANDMARKS, installing.LIGHT), "another hash"),
        (("hand_detector.tflite", "hand_landmarks_detector.tflite"), "not a TensorFlow Lite model"),
        (("face_detector.tflite",), "Name a hand_landmarker.task"),
    ],
)
def test_other_models_are_refused_and_nothing_is_installed(folder, tmp_path, capsys, names, cause):
    assert main(["models", "install", zipped(tmp_path / "other.zip", dict.fromkeys(names, "not a model"))]) == 2
    said = capsys.readouterr().err
    assert "other.zip" in said and cause in said and not folder.exists()


@pytest.mark.parametrize(("side", "upside_down"), [("left", False), ("right", True)])
def test_they_find_a_hands_joints_and_its_side(landmarks, side, upside_down):
    pose = hand(side=side)
    picture, pixels = shot([pose]).frame.color, CAMERA.project(pose.joints)
    if upside_down:
        picture, pixels = cv2.rotate(picture, cv2.ROTATE_180), (319, 239) - pixels
    frame = Frame(0, 0.0, CAMERA, np.zeros((240, 320), np.float32), lambda: picture)
    (found,) = Detectors().detect(Shot(0, frame, np.eye(4)))
    assert np.linalg.norm(found.keypoints.pixels - pixels, axis=1).mean() < 0.06 * found.keypoints.hand_length
    assert found.keypoints.handedness_logit(side) > 0


def test_the_light_model_follows_a_hand_and_the_full_one_stands_in_for_it(
    landmarks, published_models, monkeypatch, tmp_path
):
    pose = hand()
    full, light = (Detectors().refine(shot([pose]), "right", pose.joints, light) for light in (False, True))
    assert light.errors(pose.joints).mean() < 0.06 and not np.array_equal(light.keypoints.pixels, full.keypoints.pixels)
    shutil.copytree(published_models, tmp_path / "task", ignore=shutil.ignore_patterns(installing.LIGHT))
    monkeypatch.setenv("HANDTAKE_MODELS", str(tmp_path / "task"))
    assert np.array_equal(
        Detectors().refine(shot([pose]), "right", pose.joints, True).keypoints.pixels, full.keypoints.pixels
    )
