import csv
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from handtake import Take
from handtake.cli.main import main
from handtake.footage.stored import StoredClip
from handtake.take import outputs


def run(*arguments):
    return main([str(argument) for argument in arguments])


def each_depth(clip, change):
    for path in clip.glob("depth/*.png"):
        cv2.imwrite(str(path), change(cv2.imread(str(path), cv2.IMREAD_UNCHANGED)))


def test_track_then_info_then_export(own_clip, tmp_path, capsys):
    out = tmp_path / "new folder"
    assert run("track", own_clip, "-o", out / "a.take", "-o", out / "a.csv", "--frames", "5:15", "--no-color") == 0
    assert run("info", out / "a.take") == 0
    assert "10 frames (5 to 14)" in capsys.readouterr().out
    moved = own_clip.rename(tmp_path / "moved")
    assert run("export", out / "a.take", "-o", out / "b.csv", "-o", out / "b.mp4", "--footage", moved) == 0
    assert (out / "a.csv").read_text() == (out / "b.csv").read_text()
    assert run("export", out / "a.take", "-o", out / "c.csv", "--fps", 60) == 0
    with (out / "c.csv").open() as file:
        assert {int(row["frame"]) for row in csv.DictReader(file)} == set(range(10, 29))


def test_export_cleans_up_as_python_does(take, tmp_path):
    take.save(tmp_path / "a.take")
    flags = (
        "--smooth 0.4 --motion in-place --level 20,-3 --frames 2:28 --mirror --loop 0.2 --reduce 1 --start 00:00:02:00"
    )
    assert run("export", tmp_path / "a.take", "-o", tmp_path / "b.take", *flags.split()) == 0
    wanted = take.cleaned(smooth=0.4, motion="in-place", tilt=20, roll=-3, frames=slice(2, 28), mirror=True, loop=0.2)
    got = Take.load(tmp_path / "b.take")
    assert np.allclose(got.bodies["left"].joints, wanted.bodies["left"].joints, atol=1e-5)
    assert (got.settings["tolerance"], got.settings["shift"]) == (0.001, 2)


def test_mend_tracks_a_spoiled_range_again(take, tmp_path, capsys):
    take.save(tmp_path / "a.take")
    spoiled = Take.load(tmp_path / "a.take")
    spoiled.bodies["right"].parameters[10:20] = np.nan
    spoiled.save(tmp_path / "a.take")
    assert run("mend", tmp_path / "a.take", "--pin", 12, "-o", tmp_path / "b.take") == 2
    assert "absent in frame 12" in capsys.readouterr().err
    assert run("mend", tmp_path / "a.take", "--pin", 9, "--pin", 20, "--frames", "5:25", "-o", tmp_path / "b.take") == 0
    misses = np.linalg.norm(
        Take.load(tmp_path / "b.take").bodies["right"].joints - take.bodies["right"].joints, axis=-1
    )
    assert misses[10:20].mean() < 0.005 and misses[:5].max() < 1e-6 > misses[25:].max()


def test_info_describes_a_clip(clip_folder, capsys):
    assert run("info", clip_folder) == 0
    assert "30 frames at 30 a second" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (shutil.rmtree, "does not exist"),
        (lambda clip: (clip / "intrinsic.json").unlink(), "--lens"),
        (lambda clip: each_depth(clip, lambda depth: (depth // 8).astype(np.uint8)), "8-bit"),
        (lambda clip: each_depth(clip, lambda depth: np.where(depth < 900, 0, depth)), "No hand"),
    ],
)
def test_a_bad_clip_gets_one_message_and_status_2(own_clip, tmp_path, capsys, spoil, said):
    spoil(own_clip)
    assert run("track", own_clip, "-o", tmp_path / "out.csv") == 2
    last = capsys.readouterr().err.splitlines()[-1]
    assert said in last and str(own_clip) in last and not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("-o", "out.txt"), "does not name a format"),
        (("-o", "clip/intrinsic.json/out.csv"), "is a file, not a folder"),
        (("-o", "x" * 300 + ".csv"), "cannot be written"),
        (("--frames", "50:60"), "has frames 0 to 29"),
        (("--method", "magic"), "anisotropic, auto, contour, isotropic, mesh, mixture, skeleton"),
    ],
)
def test_bad_flags_are_refused_before_tracking(own_clip, monkeypatch, capsys, flags, said):
    monkeypatch.chdir(own_clip.parent)
    assert run("track", "clip", "-o", "out.csv", *flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line


def test_blenders_formats_say_what_to_install(clip_folder, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(outputs, "find_spec", lambda name: None)
    assert run("track", clip_folder, "-o", tmp_path / "out.fbx") == 2
    assert ".[blender]" in capsys.readouterr().err


@pytest.mark.parametrize(("visit", "kept"), [(1, 13), (2, 30)], ids=["first pass", "whole-take pass"])
def test_ctrl_c_keeps_the_frames_tracked_so_far(clip_folder, tmp_path, monkeypatch, visit, kept):
    read, visits = StoredClip.frame, []

    def frame(clip, index):
        visits.append(index)
        if index == 12 and visits.count(12) == visit:
            signal.raise_signal(signal.SIGINT)
        return read(clip, index)

    monkeypatch.setattr(StoredClip, "frame", frame)
    assert run("track", clip_folder, "-o", tmp_path / "out.take") == 130
    take = Take.load(tmp_path / "out.take")
    assert len(take.frames) == kept and take.bodies["right"].present[2:].all()


def test_the_demo_says_that_it_is_synthetic_and_leaves_its_files(tmp_path, capsys):
    pytest.importorskip("bpy")
    assert run("demo", "-o", tmp_path) == 0
    assert "synthetic" in capsys.readouterr().out
    assert (tmp_path / "demo.blend").stat().st_size > 50_000 < (tmp_path / "demo.mp4").stat().st_size
    assert Take.load(tmp_path / "demo.take").bodies["right"].present.all()


def test_help_loads_nothing_heavy():
    code = "import sys, handtake.cli.main as m; m.parser().format_help(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(("example", "output"), [("track_a_clip.py", "out.csv"), ("frame_by_frame.py", "out.take")])
def test_the_examples_run(clip_folder, tmp_path, example, output):
    script = Path(__file__).parents[2] / "examples" / example
    printed = subprocess.check_output([sys.executable, script, clip_folder, tmp_path / output], text=True)
    assert "right" in printed and (tmp_path / output).exists()
