"""The panel's knowledge of MediaPipe's hand models."""

import zipfile

import pytest

from handtake.detect import installing
from in_blender import bpy


@pytest.fixture
def models(scene, tmp_path, monkeypatch):
    from handtake_blender import models

    monkeypatch.setattr("handtake_blender.places._root", lambda: tmp_path / "user")
    return models


@pytest.mark.parametrize("variable", ["HANDTAKE_MODELS", "XDG_DATA_HOME", "HOME"])
def test_the_panel_looks_where_the_core_does(models, tmp_path, monkeypatch, variable):
    for name in ("HANDTAKE_MODELS", "XDG_DATA_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    for name in ("HOME", "USERPROFILE", variable):
        monkeypatch.setenv(name, str(tmp_path / name))
    installing.folder().mkdir(parents=True)
    for name in (installing.PALMS, installing.LANDMARKS):
        assert models.found() is None
        (installing.folder() / name).touch()
    assert models.found() == installing.installed() == installing.folder()


def test_a_named_task_goes_to_the_user_folder_and_the_worker_uses_it(models, published_models, tmp_path, monkeypatch):
    from handtake_blender import jobs

    with zipfile.ZipFile(tmp_path / "é.task", "w") as task:
        task.write(published_models / installing.PALMS, "hand_detector.tflite")
        task.write(published_models / installing.LANDMARKS, "hand_landmarks_detector.tflite")
    monkeypatch.setenv("HANDTAKE_MODELS", str(tmp_path / "none"))
    assert bpy.ops.handtake.install_models(filepath=str(tmp_path / "é.task")) == {"FINISHED"}
    assert jobs._environment()["HANDTAKE_MODELS"] == str(models.found()) == str(tmp_path / "user" / "models")
    assert not (tmp_path / "none").exists()


def test_another_file_is_refused_by_name(models, tmp_path):
    (tmp_path / "face.task").write_text("not a zip")
    with pytest.raises(RuntimeError, match=r"face\.task is not a file with MediaPipe's hand models"):
        bpy.ops.handtake.install_models(filepath=str(tmp_path / "face.task"))
    assert not models.own_folder().exists()
