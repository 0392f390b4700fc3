"""Input beyond reason is refused, in little memory. benchmarks/small_files.py times the same files."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import handtake
from handtake import HandtakeError
from handtake.cli.main import main
from handtake.model.declared import declared_props
from handtake.model.hand import hand_length
from helpers import SAMPLES, made_up_take
from hostile import WRITERS, take_with
from small_files import info

BY_THEIR_READERS = {
    "blank.yml": "no named entries",
    "nested.yml": "nested over",
    "names.yml": "over the limit",
    "dotted.toml": "over 8 parts",
    "quoted.toml": "over 8 parts",
    "bzip2.take": "unusual way",
    "header.take": "over the limit",
    "metadata.r3d": "over the limit",
    "depth.r3d": "over the limit",
}


@pytest.mark.parametrize("name", BY_THEIR_READERS)
def test_a_reader_refuses_it_before_the_work(tmp_path, name, capsys):
    WRITERS[name](tmp_path / name)
    assert main(["info", str(tmp_path / name)]) == 2 and BY_THEIR_READERS[name] in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="it measures memory in Linux's way")
@pytest.mark.parametrize("name", ["understated.take", "narrow.take", "tables.toml", "huge.mp4"])
def test_info_stays_under_500_mb(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    status, _, megabytes = info(path)
    assert path.stat().st_size < 1 << 20 and status == 2 and megabytes < 500


def test_info_on_a_take_compiles_nothing_and_has_the_hands_length(take, tmp_path):
    take.save(tmp_path / "a.take")
    code = "import sys, handtake.cli.main as m, handtake.numeric.arrays as a; m.main(sys.argv[1:])"
    code += "; assert not any(kernel.signatures for kernel in a.KERNELS)"
    printed = subprocess.check_output([sys.executable, "-c", code, "info", tmp_path / "a.take"], text=True)
    assert f"{hand_length(take.bodies['right'].pose(-1)) * 1000:.0f} mm" in printed


def test_a_rate_that_cannot_be_is_refused_in_a_take_and_in_a_tracker(tmp_path):
    header = json.loads(zipfile.ZipFile(SAMPLES / "version-3.take").read("take.json")) | {"fps": 1e12}
    take_with(tmp_path / "a.take", "take.json", [json.dumps(header).encode()])
    assert main(["export", str(tmp_path / "a.take"), "-o", str(tmp_path / "a.mp4")]) == 2
    with pytest.raises(HandtakeError, match="fps is inf"):
        handtake.Tracker(made_up_take().camera, fps=np.inf)


@pytest.mark.parametrize("lacking", ["buffers", "bufferViews", "accessors", "meshes"])
def test_a_gltf_that_lacks_a_part_is_refused(tmp_path, lacking):
    from trimesh import creation
    from trimesh.exchange.gltf import export_gltf

    whole = json.loads(export_gltf(creation.box((0.1, 0.1, 0.1)).scene(), embed_buffers=True)["model.gltf"])
    del whole[lacking]
    (tmp_path / "a.gltf").write_text(json.dumps(whole))
    with pytest.raises(HandtakeError, match=r"a\.gltf"):
        declared_props({"box": tmp_path / "a.gltf"})


def test_numpys_numbers_and_no_progress_are_taken(clip_folder, tmp_path):
    camera = handtake.open_clip(clip_folder).camera
    assert handtake.open_clip(clip_folder, lens=np.float32(224)).camera.fx == 224
    clip = handtake.open_clip(clip_folder, lens=np.array(camera.lens), fps=np.int64(30), progress=None)
    take = handtake.track(clip, frames=slice(np.int64(0), np.int64(8)), live=np.True_, progress=None)
    take.cleaned(smooth=np.float32(0.5)).placed(np.int64(3)).save(tmp_path / "a.take")
    assert handtake.Take.load(tmp_path / "a.take").settings["lens"] == list(camera.lens)
    assert len(handtake.mend(take, "right", {np.int64(4): None}, progress=None).frames) == 8


def test_a_pin_in_another_unit_is_refused(take):
    for scale in (1000, 100, 0.001):
        with pytest.raises(HandtakeError, match="in metres"):
            handtake.mend(take, "right", {5: take.bodies["right"].joints[5] * scale})


def test_a_trim_keeps_to_its_step(take):
    thinned = take.cleaned(frames=slice(3, 20, 4))
    assert thinned.frames.tolist() == [3, 7, 11, 15, 19] and thinned.fps == take.fps / 4
    with pytest.raises(HandtakeError, match="step of -1"):
        take.cleaned(frames=slice(None, None, -1))
