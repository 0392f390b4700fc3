import os
import shutil
import sys

import numpy as np
import pytest

import handtake
from handtake.footage.folder import write_folder
from handtake.synth import performance


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    """The bpy module can hang as Python shuts down, so the process ends without doing that."""
    status = yield
    if "bpy" in sys.modules:
        sys.stdout.flush()
        os._exit(status)
    return status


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
