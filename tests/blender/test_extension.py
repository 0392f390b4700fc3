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
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement

import handtake
from in_blender import UPRIGHT, bpy
from realsense import SoftwareCamera
from recordings import (
    CALIBRATIONS,
    SMALL,
    picture_bytes,
    small_frames,
    write_bag,
    write_kinect,
    write_r3d,
    write_stray,
    write_video,
)
from unity import read_fbx

ROOT = Path(__file__).parents[2]
BUILD = runpy.run_path(ROOT / "addon" / "build.py")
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
    if built := os.environ.get("HANDTAKE_TEST_ZIP"):
        return Path(built)
    command = [sys.executable, ROOT / "addon" / "build.py", "--python", sysconfig.get_python_version()]
    return Path(subprocess.check_output([*command, "-o", tmp_path_factory.mktemp("dist")], text=True).splitlines()[-1])


@pytest.fixture
def bare_python(tmp_path):
    """A Python with only what Blender has."""
    if made := os.environ.get("HANDTAKE_TEST_BARE_PYTHON"):
        return Path(made)
    if sys.platform == "win32":
        pytest.skip("it needs symbolic links")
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


@pytest.mark.parametrize("python", BUILD["PYTHONS"])
def test_every_zip_has_the_versions_of_the_one_list_and_all_that_the_core_needs(python):
    listed = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines() if "==" in line]
    needs = [*map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])]
    for target in BUILD["PYTHONS"][python]["platforms"]:
        machine = BUILD["_MACHINES"][target] | {"python_version": python}
        held, wanted = ([r for r in own if not r.marker or r.marker.evaluate(machine)] for own in (listed, needs))
        assert BUILD["pins"](python, target, every=True) == [f"{pin.name}{pin.specifier}" for pin in held]
        zipped = dict(pin.split("==") for pin in BUILD["pins"](python, target))
        for need in (need for need in wanted if need.name not in ("numpy", "zstandard", "rich")):
            assert zipped[need.name] in need.specifier, (target, need)


def test_the_tests_run_with_the_zips_versions():
    pins = BUILD["pins"](sysconfig.get_python_version(), BUILD["this_platform"]())
    assert pins == [f"{name}=={version(name)}" for name, _ in (pin.split("==") for pin in pins)]


def every_format(folder):
    """Each has six frames."""
    frames = small_frames()
    paths = [write_r3d(folder / "a.r3d", frames), write_kinect(folder / "a.mkv", frames)]
    paths += [write_bag(folder / "a.bag", frames), write_stray(folder / "stray", frames)]
    paths += [write_video(folder / f"a{suffix}", frames) for suffix in (".mp4", ".ts")]
    paths.append(SoftwareCamera(SMALL, 0.001, fps=30).write_db3(folder / "a.db3", (frame[:2] for frame in frames)))
    for suffix in (".png", ".tif", ".exr", ".npz"):
        paths.append(pictures := folder / suffix[1:])
        (pictures / "depth").mkdir(parents=True)
        (pictures / "intrinsic.json").write_text(CALIBRATIONS["open3d.json"])
        for k, (_, depth, _) in enumerate(frames):
            stored = (depth * 1000).astype(np.uint16) if suffix == ".png" else depth.astype(np.float32)
            (pictures / "depth" / f"{k}{suffix}").write_bytes(picture_bytes(suffix, stored))
    return paths


def test_a_bare_blender_installs_it_tracks_exports_and_upgrades(archive, bare_python, tmp_path, clip_folder, take):
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(tmp_path / "newer.zip", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data.replace(b'bl_label = "Track"', b'bl_label = "Newer"') if "panels" in name else data)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA"))}
    environment["BLENDER_USER_RESOURCES"] = str(tmp_path / "usér")
    (tmp_path / "usér").mkdir()
    clip, formats = handtake.open_clip(clip_folder), every_format(tmp_path)
    video = write_video(tmp_path / "vidéo.mp4", [(frame.time, None, frame.color) for frame in clip][:12])
    given = {"archive": archive, "newer": tmp_path / "newer.zip", "clip": clip_folder, "video": video}
    given |= {"focal": clip.camera.fx, "formats": formats, "fbx": tmp_path / "prise é.fbx"}
    arguments = [Path(__file__).with_name("new_user.py"), json.dumps(given, default=str), tmp_path / "seen"]
    subprocess.run([bare_python, "-P", *arguments], env=environment, cwd=tmp_path, check=True, timeout=600)
    seen = json.loads((tmp_path / "seen").read_text())
    tips = np.array(seen.pop("tips")) @ UPRIGHT
    assert np.linalg.norm(tips - take.bodies["right"].joints[:, 8], axis=1).mean() < 0.001
    from_video = np.array(seen.pop("tips from the video")) @ UPRIGHT
    assert np.abs(clip.camera.project(from_video) - clip.camera.project(tips[:12])).mean() < 6
    assert seen.pop("frames of each format") == [6] * len(formats)
    nodes = read_fbx(given["fbx"], [1 / 30])["nodes"]
    assert np.allclose(nodes["RightIndexTip"]["path"][0] * (1, -1, -1), tips[0], atol=0.001)
    assert seen.pop("label after upgrading") == "Newer"
    assert not any(seen.values()), seen
