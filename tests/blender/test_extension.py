"""The zip, as a user gets it. Building it fetches its wheels from the package index."""

import json
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest

import handtake
from in_blender import UPRIGHT, bpy

ROOT = Path(__file__).parents[2]
BLENDERS_OWN = (
    "bpy",
    "numpy",
    "requests",
    "urllib3",
    "idna",
    "certifi",
    "charset_normalizer",
    "zstandard",
    "cattr",
    "attr",
)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    command = [sys.executable, ROOT / "addon" / "build.py", "--python", sysconfig.get_python_version()]
    return Path(subprocess.check_output([*command, "-o", tmp_path_factory.mktemp("dist")], text=True).splitlines()[-1])


@pytest.fixture
def bare_python(tmp_path):
    """A Python with only what Blender has."""
    venv.create(tmp_path / "bare", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": tmp_path / "bare"}))
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if entry.name.startswith(BLENDERS_OWN):
            (packages / entry.name).symlink_to(entry)
    return tmp_path / "bare" / "bin" / "python"


def test_blender_finds_the_zip_valid(archive):
    tool = next(Path(bpy.utils.system_resource("SCRIPTS")).rglob("blender_ext.py"))
    assert "Success" in subprocess.check_output([sys.executable, tool, "validate", archive], text=True)


def test_the_zip_carries_the_published_models_with_their_licence(archive, tmp_path):
    with zipfile.ZipFile(archive) as made:
        licences = tomllib.loads(made.read("blender_manifest.toml").decode())["license"]
        notes = [made.read(f"python/handtake/detect/models/{name}") for name in ("LICENSE", "NOTICE")]
    assert {"SPDX:GPL-3.0-or-later", "SPDX:Apache-2.0"} <= set(licences) and all(b"Apache License" in n for n in notes)
    assert handtake.install_models(archive, into=tmp_path) == tmp_path  # which checks their hashes, as for a wheel


def test_the_build_gets_the_models_with_the_standard_library_alone(archive, tmp_path):
    kept = shutil.copytree(ROOT / "build" / "models", tmp_path / "kept")
    (kept / "NOTICE").unlink()
    command = [sys.executable, "-S", "-c", runpy.run_path(ROOT / "addon" / "build.py")["_FETCH"], kept]
    subprocess.run(command, cwd=ROOT / "core", check=True)
    assert (kept / "NOTICE").exists()


def test_a_zip_without_the_models_claims_no_licence_of_theirs(tmp_path, monkeypatch):
    build = runpy.run_path(ROOT / "addon" / "build.py")["build"]
    monkeypatch.setitem(build.__globals__, "_wheel", lambda pin, *_: (tmp_path / pin).touch() or tmp_path / pin)
    with zipfile.ZipFile(build("3.11", "macos-x64", tmp_path, [])) as made:
        assert b"Apache" not in made.read("blender_manifest.toml") and "/models/" not in " ".join(made.namelist())


@pytest.mark.skipif(sys.platform == "win32", reason="it needs symbolic links")
def test_a_bare_blender_installs_it_tracks_and_upgrades(archive, bare_python, tmp_path, clip_folder, take):
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(tmp_path / "newer.zip", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data.replace(b'bl_label = "Track"', b'bl_label = "Newer"') if "panels" in name else data)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA"))}
    environment["BLENDER_USER_RESOURCES"] = str(tmp_path / "usér")
    (tmp_path / "usér").mkdir()
    arguments = [
        Path(__file__).with_name("new_user.py"),
        archive,
        tmp_path / "newer.zip",
        clip_folder,
        tmp_path / "seen",
    ]
    subprocess.run([bare_python, "-P", *arguments], env=environment, cwd=tmp_path, check=True, timeout=600)
    seen = json.loads((tmp_path / "seen").read_text())
    tips = np.array(seen.pop("tips")) @ UPRIGHT
    assert np.linalg.norm(tips - take.bodies["right"].joints[:, 8], axis=1).mean() < 0.001
    assert seen.pop("label after upgrading") == "Newer"
    assert not any(seen.values()), seen
