import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import handtake
from handtake.detect import installing
from handtake.footage.folder import write_folder
from handtake.synth import performance

collect_ignore = [] if sys.platform == "win32" else ["windows"]


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    """The bpy module can hang as Python shuts down, so the process ends without doing that."""
    status = yield
    if "bpy" in sys.modules:
        sys.stdout.flush()
        os._exit(status)
    return status


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail any test that would be skipped")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _unskipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _unskipped((yield), collector.config)


def _unskipped(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped here: {report.longrepr}"
    return report


def pytest_configure():
    """A test has MediaPipe's models only if it asks for `landmarks`, whatever is installed."""
    os.environ["HANDTAKE_MODELS"] = str(Path(__file__).with_name("no-models"))


@pytest.fixture(scope="session")
def published_models():
    try:
        return installing.bundle(Path(__file__).parents[1] / "build" / "models")
    except handtake.HandtakeError as error:
        pytest.skip(str(error))


@pytest.fixture
def landmarks(published_models, monkeypatch):
    monkeypatch.setenv("HANDTAKE_MODELS", str(published_models))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def poses():
    """From an open hand into a fist."""
    return performance.demo_poses()[8:38]


@pytest.fixture(scope="session")
def clip_folder(poses, tmp_path_factory):
    folder = tmp_path_factory.mktemp("footage") / "clip"
    write_folder(folder, performance.filmed(poses), performance.FPS)
    return folder


@pytest.fixture
def own_clip(clip_folder, tmp_path):
    """A copy that a test may spoil."""
    return shutil.copytree(clip_folder, tmp_path / "clip")


@pytest.fixture(scope="session")
def take(clip_folder):
    return handtake.track(clip_folder)


@pytest.fixture
def scene(tmp_path_factory, monkeypatch):
    """An empty file, with the add-on registered and its cache out of the user's way."""
    bpy = pytest.importorskip("bpy")
    import handtake_blender

    monkeypatch.setattr("handtake_blender.places._root", lambda: tmp_path_factory.getbasetemp() / "user")
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.context.scene.render.fps = 30  # as the takes have
    handtake_blender.register()
    yield bpy.context.scene
    handtake_blender.unregister()
